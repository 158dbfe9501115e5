// The one interface to a market, whichever model is behind it.

import {
  constant,
  mapValues,
  type Operand,
  Random,
  type Tensor,
  type Tensors,
  variable,
} from "../../engine/internals.ts";
import { ownedBy, ownStateOf } from "../base/own-state.ts";
import { column, columns } from "../base/tables.ts";
import { expectTensor } from "../base/user-tensor.ts";
import { type Horizon, type VolatilitiesAt, volatilitiesOf } from "./volatilities.ts";
import { carryOf, periodsOf } from "../trade/account.ts";
import type { Terms } from "../trade/trade.ts";
import { correlationRoot } from "../trade/correlation.ts";
import { blackScholes } from "./black-scholes.ts";
import type { BuiltInModel, Draws, MarketModel, MarketStep } from "./model.ts";
import { followsCurve, heston } from "./heston.ts";
import { type MarketProfile, profileOf } from "./profile.ts";
import { type Normals, pseudoRandomNormals } from "./quasi-random.ts";
import { type TimesAt, timesOf } from "./times.ts";

/** `spots` is [assets, paths]: each discounted spot over today's. The model's own tensors are `market.name`. */
export type MarketState = Tensors & Tensors<"spots">;

/** One period of the market. It does not depend on what is held. */
export interface MarketOutcome {
  /** [assets, paths] */
  growth: Tensor;
  /** The model's own next state. */
  own: Tensors;
}

/** A user's state may be the same on all paths. Looking ahead needs it on each, since they may be at different dates. */
const onEveryPath = (own: Tensors, paths: number): Tensors =>
  mapValues(own, (tensor) => tensor.broadcastTo([...tensor.shape.slice(0, -1), paths]));

export class MarketDynamics {
  readonly profile: MarketProfile;
  /** Whether each growth has mean 1 whatever the past. Every control needs that. */
  readonly isMartingale: boolean;
  /** Whether the volatilities depend on the path. */
  readonly hasRandomVolatility: boolean;
  /** Whether the growths are lognormal, which allows exact means. */
  readonly isLognormal: boolean;
  readonly timesAt: TimesAt;
  /** [assets, 1], in money. */
  readonly spotsToday: Tensor;
  readonly #model: BuiltInModel;
  /** How many sets of normals a period takes, and a path. */
  readonly #draws: { inPeriod: number; inPath: number };
  readonly #spots: Tensor;
  readonly #volatilities: VolatilitiesAt;
  /** bool [assets, 1], if some asset follows a curve while others follow Heston. */
  readonly #followsCurve: Tensor | undefined;
  readonly #root: Tensor;
  readonly #decays: Tensor;

  constructor(terms: Terms, custom?: MarketModel) {
    const { assets } = terms;
    const isHeston = !custom && assets.some((asset) => asset.heston);
    this.#model = custom ?? (isHeston ? heston(terms) : blackScholes);
    this.#spots = column(assets.map(() => 1));
    this.#volatilities = volatilitiesOf(terms);
    this.#followsCurve = custom ? undefined : followsCurve(terms);
    this.#root = variable([assets.length, assets.length], correlationRoot(terms.correlation).flat());
    this.#decays = columns(periodsOf(terms).map((period) => assets.map((_, i) => carryOf(terms, i, period).decay)));
    this.profile = profileOf(terms);
    const inPeriod = isHeston ? 2 * this.profile.subSteps : 1;
    this.#draws = { inPeriod, inPath: inPeriod * periodsOf(terms).length };
    this.isMartingale = this.#model.martingale === true;
    this.hasRandomVolatility = this.#model.volatilities !== undefined;
    this.timesAt = timesOf(terms);
    this.spotsToday = column(assets.map(({ spot }) => spot));
    this.isLognormal = this.#model === blackScholes;
  }

  start(paths: number): MarketState {
    const shape = [this.spotsToday.size, paths];
    const own = this.#model.start?.(this.#volatilities(constant(0, [], "uint32"), "period").broadcastTo(shape)) ?? {};
    return { spots: this.#spots.broadcastTo(shape), ...ownedBy("market", onEveryPath(own, paths)) };
  }

  /** The variance to come, as a volatility: [assets, 1 or paths]. A model that has its own gives one for any horizon. */
  volatilities(state: MarketState, step: Tensor, horizon: Horizon): Tensor {
    const given = this.#volatilities(step, horizon);
    if (!this.#model.volatilities) return given;
    const own = this.#model.volatilities(ownStateOf("market", state));
    const checked = expectTensor(own, state.spots.shape, "market.volatilities");
    return this.#followsCurve?.select(given, checked) ?? checked;
  }

  /** The same times the root of the time: the standard deviation of each logarithm of a spot. */
  deviations(state: MarketState, step: Tensor, horizon: Horizon): Tensor {
    const { duration, left } = this.timesAt(step);
    return this.volatilities(state, step, horizon).mul((horizon === "period" ? duration : left).sqrt());
  }

  /** What a sum of the assets' shocks, with `weights` [assets, paths], puts on each of the independent normals. */
  loadings(weights: Tensor): Tensor {
    return this.#root.transpose().matmul(weights);
  }

  /** From independent standard normals [assets, paths], ones with the trade's correlation. */
  correlate(normals: Tensor): Tensor {
    return this.#root.size === 1 ? normals : this.#root.matmul(normals);
  }

  draw(state: MarketState, step: Tensor, random: Random, source: Normals = pseudoRandomNormals): MarketOutcome {
    const { shape } = state.spots;
    const before = ownStateOf("market", state);
    const { inPeriod, inPath } = this.#draws;
    const normals = (stream: Random, index: Operand): Tensor =>
      source(stream, shape, { index: step.mul(inPeriod).add(index), count: inPath });
    const draws: Draws = { normals, correlate: (independent) => this.correlate(independent) };
    const input: MarketStep = {
      state: before,
      spots: state.spots.mul(this.spotsToday),
      volatilities: this.#volatilities(step, "period"),
      step,
      duration: this.timesAt(step).duration,
      random,
      // A user's further draws cannot be numbered, as they may be in a loop.
      shocks: (stream) => this.correlate(stream === random ? normals(random, 0) : stream.normal(shape)),
    };
    const moved: Partial<ReturnType<MarketModel["step"]>> | undefined = this.#model.step(input, draws);
    const growth = expectTensor(moved?.growth, shape, "market.step(…).growth");
    return { growth, own: onEveryPath(moved?.state ?? before, shape[1]!) };
  }

  after({ spots }: MarketState, step: Tensor, { growth, own }: MarketOutcome): MarketState {
    return { spots: spots.mul(this.#decays.gather(step)).mul(growth), ...ownedBy("market", own) };
  }
}
