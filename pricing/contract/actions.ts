// What the holder may choose on a trading date, and how a choice is numbered.

import { modulo } from "../../engine/batch.ts";
import { iota, type Operand, type Tensor } from "../../engine/index.ts";
import { InputError, readList, readNumber } from "../base/input.ts";
import type { Terms } from "../trade/trade.ts";
import type { CustomTerms } from "./custom.ts";

/**
 * A uint32 `action` [paths], or any float32 `units` [assets, paths]. An action holds one asset at one of its levels,
 * which are its lower and upper limits unless the contract lists others.
 */
export type Choice = { action?: Tensor; units?: Tensor };

/** The level of the upper limit. The lower one is 0. */
export const UPPER = 1;

const MOST_POSITIONS = 64;

/** [levels][assets]: the units that may be held. */
export function levelsOf({ limits }: Terms, { payoff }: CustomTerms): number[][] {
  const given = payoff?.positions;
  if (given === undefined) return [0, 1].map((level) => limits.map((pair) => pair[level]!));
  const field = "payoff.positions";
  const perAsset = Array.isArray(given) && Array.isArray(given[0]);
  const lists = (perAsset ? readList(given, field, limits.length) : limits.map(() => given)).map((list, asset) => {
    const name = perAsset ? `${field}[${asset}]` : field;
    const [min, max] = limits[asset]!;
    return readList(list, name, 1, MOST_POSITIONS).map((units, i) => readNumber(units, `${name}[${i}]`, { min, max }));
  });
  if (lists.some((list) => list.length !== lists[0]!.length)) {
    throw new InputError("must list as many positions for each asset", field);
  }
  return lists[0]!.map((_, level) => lists.map((list) => list[level]!));
}

/** The action level·assets + asset holds that asset at that level. No other file knows this. */
export class Actions {
  readonly levels: number;
  readonly assets: number;
  readonly count: number;

  constructor(levels: number, assets: number) {
    this.levels = levels;
    this.assets = assets;
    this.count = levels * assets;
  }

  /** From uint32 tensors. */
  encode(level: Tensor, asset: Operand): Tensor {
    return this.assets === 1 ? level : level.mul(this.assets).add(asset);
  }

  decode(action: number): { level: number; asset: number } {
    return { level: Math.floor(action / this.assets), asset: action % this.assets };
  }

  levelOf(action: Tensor): Tensor {
    return action.div(this.assets);
  }

  assetOf(action: Tensor): Tensor {
    return modulo(action, this.assets);
  }

  /** The same asset at its other limit. */
  opposite(action: Tensor): Tensor {
    return action.less(this.assets).select(action.add(this.assets), action.sub(this.assets));
  }

  /** The action with the largest of `values`, which are [levels, assets, paths]. */
  best(values: Tensor): Tensor {
    return values.reshape([this.count, values.size / this.count]).argmax(0);
  }

  /** [assets, paths]: the entries of `positions` [levels, assets, 1 or paths] that the action holds, and 0 elsewhere. */
  pick(positions: Tensor, action: Tensor): Tensor {
    return iota(this.count).reshape([this.levels, this.assets, 1]).equal(action).select(positions, 0).sum(0);
  }
}
