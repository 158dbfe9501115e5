// What the stages of one call share: the trade, the options, the devices, and the notes for the user.

import { type Device, Random } from "../../engine/internals.ts";
import { Pacer } from "../../rl/pacer.ts";
import { InputError } from "../base/input.ts";
import { readTrade, type Terms, type Trade } from "../trade/trade.ts";
import { profileOf, whyNoSimulation } from "../market/profile.ts";
import { checkCustomTerms, type CustomTerms } from "../contract/custom.ts";
import { type Devices, devicesOf } from "./devices.ts";
import { Model } from "./model.ts";
import { DEFAULT_SEED, type JobOptions, type StageProgress } from "./options.ts";

export class Job<Options extends JobOptions = JobOptions> {
  readonly trade: Trade;
  readonly terms: Terms;
  custom: CustomTerms;
  readonly options: Options;
  readonly seed: number;
  readonly notes: Set<string>;
  readonly devices: Devices;
  /** All its loops share one, so that a long run of short tasks yields too. */
  readonly pacer: Pacer;
  readonly #started: number;
  #model: Model | undefined;

  private constructor(trade: Trade, options: Options, whole?: Job) {
    this.#started = whole ? whole.#started : performance.now();
    this.terms = whole?.terms ?? readTrade(trade);
    this.notes = whole?.notes ?? new Set(this.terms.notes);
    this.trade = structuredClone(trade);
    this.options = options;
    this.devices = whole?.devices ?? devicesOf(options);
    this.pacer = new Pacer(options.signal);
    this.custom = whole?.custom ?? { market: options.market, payoff: options.payoff, contract: options.contract };
    this.seed = options.seed ?? DEFAULT_SEED;
    checkCustomTerms(this.terms, this.custom);
  }

  /** Runs `work`, and then closes the devices that it opened. `options` are already checked. */
  static async run<Options extends JobOptions, Result>(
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

  /** A part of this job, with other options. It shares the trade, the devices, the notes and the clock. */
  part<Others extends JobOptions>(options: Others): Job<Others> {
    return new Job(this.trade, options, this);
  }

  /** From now on the holder may take these `positions`, in place of the limits. */
  list(positions: number[][]): void {
    const { payoff } = this.custom;
    this.custom = { ...this.custom, payoff: { value: payoff!.value.bind(payoff), positions } };
    this.#model = undefined;
  }

  /** The device for small work. */
  device(): Promise<Device> {
    return this.devices.main();
  }

  /** Throws an `InputError` if the trade cannot be simulated. */
  get model(): Model {
    if (this.#model) return this.#model;
    const { terms } = this;
    const obstacle = whyNoSimulation(terms);
    if (obstacle) throw new InputError(`This trade cannot be simulated: ${obstacle}`);
    if (profileOf(terms).isHeavyTailed) {
      this.notes.add(
        "Rare, huge spots carry much of this trade's value: a simulation may be lower, and less precise, than it seems.",
      );
    }
    return (this.#model = new Model(terms, this.custom));
  }

  /** Whether prices and Greeks take quasi-random shocks. These gain little without a control. */
  get isQuasiRandom(): boolean {
    const { quasiRandom, varianceReduction = true } = this.options;
    return quasiRandom ?? varianceReduction;
  }

  get seconds(): number {
    return Math.round(performance.now() - this.#started) / 1000;
  }

  /** Each purpose has a stream of its own, and none is training's, so no price is taken on paths already seen. */
  random(purpose: "pricing" | "choosing" | "measuring" | "watching" | "bounding"): Random {
    return Random.fromSeed(this.seed).inputStream(purpose);
  }

  report<Report extends StageProgress>(progress: Report): void {
    this.options.onProgress?.(progress);
  }
}
