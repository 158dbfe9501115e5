// What the stages of one call share: the trade, the options, the devices, and the notes for the user.

import { type Device, Random } from "../../engine/index.ts";
import { periodsOf } from "../trade/account.ts";
import type { CustomTerms } from "../custom.ts";
import { Devices } from "./devices.ts";
import { InputError } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { DEFAULT_SEED, type Progress, type RunOptions } from "../api/options.ts";
import { hasWildSpots, subStepsOf } from "../market/heston.ts";
import { Model } from "./model.ts";
import { deviationsOf } from "./scales.ts";
import { readTrade, type Terms, type Trade } from "../trade/trade.ts";

/** Of volatility × √maturity. Beyond the first, rare paths carry the value; beyond the second, float32 loses them. */
const DEVIATIONS = { heavyTailed: 2, most: 8 };

/** Why the trade cannot be simulated, as a clause, or `undefined` if it can. */
export function simulationObstacle(terms: Terms): string | undefined {
  const moves = terms.assets.length * periodsOf(terms).length * subStepsOf(terms);
  const deviation = Math.max(...deviationsOf(terms));
  if (moves > LIMITS.movesPerPath) return `a path has ${moves} asset moves, and the limit is ${LIMITS.movesPerPath}`;
  if (deviation <= DEVIATIONS.most) return undefined;
  return `its volatility × √maturity is ${deviation.toPrecision(3)}, and the limit is ${DEVIATIONS.most}`;
}

export class Job<Options extends RunOptions = RunOptions> {
  readonly trade: Trade;
  readonly terms: Terms;
  readonly custom: CustomTerms;
  readonly options: Options;
  readonly seed: number;
  readonly notes: Set<string>;
  readonly devices: Devices;
  readonly #started = performance.now();
  #model: Model | undefined;

  private constructor(trade: Trade, options: Options) {
    this.terms = readTrade(trade);
    this.notes = new Set(this.terms.notes);
    this.trade = structuredClone(trade);
    this.options = options;
    this.devices = new Devices(options);
    this.custom = { market: options.market, payoff: options.payoff };
    this.seed = options.seed ?? DEFAULT_SEED;
    if (options.payoff && this.terms.strike !== 0) {
      throw new InputError("does not apply to a custom payoff: put the strike in the payoff", "contract.strike");
    }
    if (options.market && this.terms.assets.some(({ heston }) => heston)) {
      throw new InputError("replaces the assets' dynamics, so they cannot have heston too", "market");
    }
  }

  /** Runs `work`, and then closes the devices that it opened. `options` are already checked. */
  static async run<Options extends RunOptions, Result>(
    trade: Trade,
    options: Options,
    work: (job: Job<Options>) => Promise<Result>,
  ): Promise<Result> {
    const job = new Job(trade, options);
    options.signal?.throwIfAborted();
    try {
      return await work(job);
    } finally {
      await job.devices.dispose();
    }
  }

  /** The device for small work. */
  device(): Promise<Device> {
    return this.devices.main();
  }

  /** Throws an `InputError` if the trade cannot be simulated. */
  get model(): Model {
    if (this.#model) return this.#model;
    const { terms } = this;
    const obstacle = simulationObstacle(terms);
    if (obstacle) throw new InputError(`This trade cannot be simulated: ${obstacle}`);
    if (hasWildSpots(terms) || Math.max(...deviationsOf(terms)) > DEVIATIONS.heavyTailed) {
      this.notes.add(
        "Rare, huge spots carry much of this trade's value: a simulation may be lower, and less precise, than it seems.",
      );
    }
    return (this.#model = new Model(terms, this.custom));
  }

  get seconds(): number {
    return Math.round(performance.now() - this.#started) / 1000;
  }

  /** Each purpose has a stream of its own, and none is training's, so no price is taken on paths already seen. */
  random(purpose: "pricing" | "choosing" | "watching" | "bounding"): Random {
    return Random.fromSeed(this.seed).stream(purpose);
  }

  report(progress: Progress): void {
    this.options.onProgress?.(progress);
  }
}
