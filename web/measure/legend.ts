// The choices that a strategy map tells apart.

import { range } from "../../engine/shape.ts";
import type { Terms } from "../../pricing/host.ts";
import { assetNames, formatPosition } from "../format.ts";

export interface Legend {
  /** The units of each asset. Those of an asset that is not shown are 0. */
  positions: number[][];
  /** One for each position, and then one for exercise if the trade has any. */
  names: string[];
  /** How many of the positions hold limits. They come first, lower ones before upper ones. */
  limits: number;
}

/**
 * `held` is a position that the holder may keep. A basket has too many corners to tell apart, so under simultaneous
 * holding only the two assets in `pair` are shown.
 */
export function legendOf(terms: Terms, pair: readonly number[], held?: readonly number[]): Legend {
  const assets = range(terms.assets.length);
  const isBasket = terms.holding === "simultaneous";
  const positionsAt = (levels: readonly number[]): number[][] => {
    const unitsAt = (asset: number, level: number): number => terms.limits[asset]![level] ?? held![asset]!;
    const positionOf = (levelOf: Record<number, number>): number[] =>
      assets.map((asset) => (asset in levelOf ? unitsAt(asset, levelOf[asset]!) : 0));
    return levels.flatMap((level) =>
      isBasket
        ? levels.map((other) => positionOf({ [pair[0]!]: other, [pair[1]!]: level }))
        : assets.map((asset) => positionOf({ [asset]: level })),
    );
  };
  const limits = positionsAt([0, 1]);
  const known = new Set(limits.map(String));
  const kept = (held ? positionsAt([0, 1, 2]) : []).filter(
    (units) => !known.has(units.join()) && known.add(units.join()),
  );
  const positions = [...limits, ...kept];
  const names = positions.map((units) => formatPosition(units, assetNames(terms)) || "flat");
  return { positions, names: terms.exerciseDates.length > 0 ? [...names, "exercise"] : names, limits: limits.length };
}
