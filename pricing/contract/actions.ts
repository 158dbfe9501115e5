// What the holder may choose on a trading date, and how a choice is numbered.

import { iota, modulo, type Operand, type Shape, type Tensor } from "../../engine/internals.ts";
import { InputError, readList, readNumber } from "../base/input.ts";
import type { Terms } from "../trade/trade.ts";
import type { CustomTerms } from "./custom.ts";

/**
 * An `action`, or any float32 `units` [assets, paths]; and the wish to `exercise` first, bool [paths], if there is any.
 * An action holds assets at their levels, which are the lower and upper limits unless the contract lists others.
 * `entry` is uint32 [paths]: which of a user's `choices` is taken. The default is the first.
 */
export type Choice = { action?: Tensor; units?: Tensor; exercise?: Tensor; entry?: Tensor };

/** The level of the upper limit. The lower one is 0. */
export const UPPER = 1;

export const MOST_POSITIONS = 64;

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

/**
 * One asset at a time, an action is uint32 [paths], and level·assets + asset holds that asset at that level. Under
 * simultaneous holding it is [assets, paths]: a level for each asset. No other file knows this.
 */
export class Actions {
  readonly levels: number;
  readonly assets: number;
  readonly isSimultaneous: boolean;
  /** The values that each entry of an action can take. */
  readonly count: number;
  /** From one level to the next. */
  readonly #stride: number;

  constructor(levels: number, { assets, holding }: Terms) {
    this.levels = levels;
    this.assets = assets.length;
    this.isSimultaneous = holding === "simultaneous";
    this.#stride = this.isSimultaneous ? 1 : this.assets;
    this.count = levels * this.#stride;
  }

  shape(paths: number): Shape {
    return this.isSimultaneous ? [this.assets, paths] : [paths];
  }

  /** From uint32 tensors. Under simultaneous holding the asset does not count. */
  encode(level: Tensor, asset: Operand): Tensor {
    return this.#stride === 1 ? level : level.mul(this.#stride).add(asset);
  }

  decode(action: number): { level: number; asset: number } {
    return { level: Math.floor(action / this.#stride), asset: action % this.#stride };
  }

  levelOf(action: Tensor): Tensor {
    return action.div(this.#stride);
  }

  assetOf(action: Tensor): Tensor {
    return modulo(action, this.#stride);
  }

  /** Swaps the two limits. */
  opposite(action: Tensor): Tensor {
    const swapped = action.less(this.#stride).select(action.add(this.#stride), action.sub(this.#stride));
    return this.levels > 2 ? action.less(2 * this.#stride).select(swapped, action) : swapped;
  }

  /** [levels, assets, paths], or the same numbers in fewer rows, as [count, ...the shape of an action]. */
  arrange(values: Tensor): Tensor {
    return values.reshape([this.count, ...this.shape(values.shape.at(-1)!)]);
  }

  /** [assets, paths]: the entries of `positions` [levels, assets, 1 or paths] that the action holds, and 0 elsewhere. */
  pick(positions: Tensor, action: Tensor): Tensor {
    return iota(this.count).reshape([this.levels, this.#stride, 1]).equal(action).select(positions, 0).sum(0);
  }

  /** The action whose pick is nearest to `holding`, by the sum of the differences' sizes. */
  nearest(positions: Tensor, holding: Tensor): Tensor {
    return this.arrange(holding.abs().sub(positions.sub(holding).abs())).argmax(0);
  }
}
