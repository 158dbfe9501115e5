// Faults that leave every cell a good price: a split, and dates that are a day apart.

import { describe, InputError, readChoice } from "../../pricing/host.ts";
import { counted } from "../lists.ts";
import type { Asset, PriceHistory } from "./history.ts";
import { clockOf, place } from "./sample.ts";
import { correlationOf, differences, isBeyondChance, sum } from "./series.ts";

/** Other splits are a whole number of shares for one. */
const UNEVEN_SPLITS = [5 / 4, 4 / 3, 3 / 2, 5 / 2];
/** Each asset is compared with so many others. */
const REFERENCES = 8;

const returnsOf = ({ prices }: Asset, rows: readonly number[]) =>
  differences(rows.map((row) => Math.log(prices[row]!)));
const squares = (values: readonly number[]): number => sum(values.map((value) => value * value));

/**
 * The returns that are far beyond the usual, and within the usual of a split: the index of each, and the price's factor.
 * `scaled` are the same returns over one period each, as some may span a gap.
 */
function findSplits(returns: readonly number[], scaled: readonly number[]): [index: number, factor: number][] {
  const calm = [...Float64Array.from(scaled, Math.abs).sort()].slice(0, -Math.ceil(returns.length / 30));
  const usual = Math.sqrt(squares(calm) / calm.length);
  // Few returns say less about what is usual.
  const least = 5.5 * usual * Math.sqrt(1 + 20 / returns.length);
  return returns.flatMap((value, index): [number, number][] => {
    if (Math.abs(scaled[index]!) <= least) return [];
    const miss = (ratio: number): number => Math.abs(Math.log(ratio) - Math.abs(value));
    const [ratio] = [...UNEVEN_SPLITS, Math.max(2, Math.round(Math.exp(Math.abs(value))))].sort(
      (a, b) => miss(a) - miss(b),
    );
    const usualOverSpan = usual * (value / scaled[index]!);
    const isSplit = miss(ratio!) <= 3 * usualOverSpan + 0.01 || Math.abs(value) > Math.LN2;
    return isSplit ? [[index, ratio! ** Math.sign(value)]] : [];
  });
}

/** Gives notes, and adjusts the prices in place if the user says so. Stops where a split would move the volatility by a tenth. */
export function settleSplits(history: PriceHistory, asset: Asset, rows: readonly number[], jumps?: string): string[] {
  const { name, prices } = asset;
  const returns = returnsOf(asset, rows);
  if (jumps && readChoice(jumps, "--jumps", ["splits", "real"]) === "real") return [];
  // No smaller move passes both of the tests in `findSplits`.
  if (returns.every((value) => Math.abs(value) < 0.13)) return [];
  const scaled = differences(clockOf(history, rows)).map((periods, t) => returns[t]! / Math.sqrt(periods));
  const splits = findSplits(returns, scaled);
  if (splits.length === 0) return [];
  const [from, to] = rows.slice(splits[0]![0]) as [number, number];
  const others = splits.length > 1 ? `, the first of ${counted(splits.length, "such jump")}` : "";
  const move = `${describe(name)} moves from ${prices[from]} to ${prices[to]} on ${place(history, asset, to)}${others}`;
  if (jumps === "splits") {
    for (const [index, factor] of splits) for (let row = 0; row <= rows[index]!; row++) prices[row]! *= factor;
    return [`${move}: adjusted as a split.`];
  }
  const without = squares(scaled) - squares(splits.map(([index]) => scaled[index]!));
  const problem = `${move}, which looks like a split or a typing error`;
  if (squares(scaled) <= 1.1 ** 2 * without) return [`${problem}; --jumps splits adjusts for it.`];
  throw new InputError(`${problem}: give --jumps splits to adjust for it, or --jumps real`);
}

/** Stops if assets with separate dates move together a day apart, and less so on the same day. */
export function checkAlignment({ assets, days }: PriceHistory): void {
  if (new Set(assets.map(({ calendar }) => calendar)).size === 1) return;
  const returnsByDay = assets.map((asset) => {
    const rows = asset.rows;
    return new Map(returnsOf(asset, rows).map((value, t) => [days[rows[t + 1]!]!, value]));
  });
  assets.forEach((asset, i) => {
    for (const [j, other] of assets.slice(0, Math.min(i, REFERENCES)).entries()) {
      if (!asset.calendar || !other.calendar || asset.calendar === other.calendar) continue;
      const fits = [0, -1, 1].map((shift) => {
        const pairs = [...returnsByDay[i]!].filter(([day]) => returnsByDay[j]!.has(day + shift));
        const [own, theirs] = [
          pairs.map(([, value]) => value),
          pairs.map(([day]) => returnsByDay[j]!.get(day + shift)!),
        ];
        return { shift, pairs: pairs.length, correlation: correlationOf(own, theirs) || 0 };
      });
      const best = fits.reduce((a, b) => (Math.abs(b.correlation) > Math.abs(a.correlation) ? b : a));
      if (best.shift === 0 || !isBeyondChance(best.correlation, best.pairs)) continue;
      const figures = `a correlation of ${best.correlation.toFixed(2)}, against ${fits[0]!.correlation.toFixed(2)}`;
      const flag = (shift: number): string => `--shift ${describe(`${asset.name}=${shift}`)}`;
      throw new InputError(
        `the returns of ${describe(asset.name)}, from line ${asset.lines.find(Boolean)} on, line up with those of ${describe(other.name)} a day apart, with ${figures}: give ${flag(best.shift)} to move its dates, or ${flag(0)} to keep them`,
      );
    }
  });
}
