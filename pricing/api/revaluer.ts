// A priced trade's value after shocks, by the method that priced it, with the error of any weighted sum of those values.

import { InputError } from "../base/input.ts";
import { type Estimate, Tally } from "../base/statistics.ts";
import { type MarketTerms, readMarketFields } from "../trade/market.ts";
import { type Shock, termsAfter } from "../trade/shock.ts";
import { evenCountFrom, SHIFTS } from "../market/quasi-random.ts";
import { roundingAtLimits } from "../contract/scales.ts";
import { type Candidate, checkFinite, pathsWithin } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import { simulateAfter } from "../simulation/revalue.ts";
import { workPerPath } from "../simulation/stream.ts";
import { closedForm } from "../methods/closed-form.ts";
import { gridPrices } from "../methods/grid/greeks.ts";
import { whyNoGrid } from "../methods/grid/index.ts";
import type { PriceResult } from "./result.ts";

/** The strategy that was simulated, the spacing of the finest grid, or nothing for the closed form. */
export type Source = Candidate | number | undefined;

/** By default. A second difference needs more paths than a price does. */
const PATHS = { fewest: 4096, most: 2 ** 17 };

export const NO_CHANGE: Estimate = { mean: 0, standardError: 0 };

export class Revaluer {
  /** Today's, with every pillar that the user gave. */
  readonly market: MarketTerms;
  /** A bump, in standard deviations at maturity, that is large beside the method's noise. */
  readonly bump: number;
  /** Values whose mean is the estimate, and whose scatter gives its error. That holds for their weighted sums too. */
  readonly #sample: (shock: Shock) => Promise<number[]>;
  /** In money: what float32 may do to one value. All paths share the first period's part, so no scatter shows it. */
  readonly #rounding: number = 0;
  readonly #known = new Map<string, number[]>();
  /** Reports progress, and lets a signal in. */
  readonly #pause: () => Promise<void>;

  /** `shocks` is how many different ones will be asked for, counting that of no change. */
  constructor(job: Job, source: Source, { position, paths: pricingPaths, method }: PriceResult, shocks: number) {
    const { terms, options, pacer } = job;
    const market = (this.market = { ...readMarketFields(job.trade.market), correlation: terms.correlation });
    const after = (shock: Shock) => termsAfter(terms, market, position, shock);
    this.#pause = () => {
      job.report({ stage: "revaluing", method, fraction: Math.min(1, this.#known.size / shocks) });
      return pacer.breathe();
    };
    if (source === undefined) {
      this.bump = 1e-3;
      this.#sample = async (shock) => Array<number>(2).fill(closedForm(after(shock)).price);
    } else if (typeof source === "number") {
      this.bump = 0.1;
      this.#sample = async (shock) => {
        const later = after(shock);
        const obstacle = whyNoGrid(later);
        if (obstacle) throw new InputError(`The grid cannot price this trade: ${obstacle}`);
        const [fine, coarse] = await gridPrices(later, source, () => pacer.breathe());
        // The mean is the fine grid's price, and the error is its distance from the coarse one's.
        return [coarse, 2 * fine - coarse];
      };
    } else {
      const affordable = pathsWithin(shocks * workPerPath(job.model, source.work), PATHS.fewest);
      const byDefault = Math.max(Math.min(evenCountFrom(affordable), PATHS.most), options.tolerance ? pricingPaths : 0);
      const paths = SHIFTS * Math.ceil((options.paths ?? byDefault) / SHIFTS);
      this.bump = 0.15;
      this.#rounding = roundingAtLimits(terms, job.custom);
      this.#sample = (shock) => simulateAfter(job, { candidate: source, market, position, paths }, shock);
    }
  }

  /** Σ weight × (the value after the shock, less that after none). Rejects with an `InputError` if one is impossible. */
  async change(...parts: [weight: number, shock: Shock][]): Promise<Estimate> {
    const base = await this.#valuesAfter({});
    let sums = base.map(() => 0);
    const weights: number[] = [];
    for (const [weight, shock] of parts) {
      const values = await this.#valuesAfter(shock);
      sums = sums.map((sum, i) => sum + weight * (values[i]! - base[i]!));
      if (values.some((value, i) => value !== base[i])) weights.push(weight);
    }
    const tally = new Tally();
    tally.add(sums);
    checkFinite(tally, "a shock");
    const ofBase = weights.reduce((sum, weight) => sum + weight, 0);
    const rounding = this.#rounding * Math.hypot(ofBase, ...weights);
    return { mean: tally.mean, standardError: Math.hypot(tally.standardError, rounding) };
  }

  async #valuesAfter(shock: Shock): Promise<number[]> {
    const key = JSON.stringify(shock);
    if (!this.#known.has(key)) {
      this.#known.set(key, await this.#sample(shock));
      await this.#pause();
    }
    return this.#known.get(key)!;
  }
}
