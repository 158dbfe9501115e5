// Prices a trade by learning, and tells of each stage as it goes.

import { type LearningMethod, PRICE_CHECKS, readOptions, readTrade } from "../../pricing/host.ts";
import {
  type Policy,
  price,
  type PriceOptions,
  type PriceResult,
  type Progress,
  type Trade,
} from "../../pricing/index.ts";
import { Job, learn, runGrid, whyNot } from "../../pricing/internals.ts";
import type { Curve, StrategyMap } from "../data.ts";
import { formatProgress } from "../format.ts";
import { isTrainingReport, pointOf, type TrainingReport } from "../measure/curves.ts";
import { strategyMap } from "../measure/map.ts";
import { playerOf } from "../measure/player.ts";
import { describeTerms } from "../terms.ts";

export interface PricingRequest extends Pick<
  PriceOptions,
  "backend" | "seed" | "iterations" | "paths" | "upperBound" | "greeks"
> {
  trade: Trade;
  method: Exclude<LearningMethod, "deep-hedging">;
}

/** Whatever has changed. */
export interface PricingNews {
  status?: { text: string; fraction?: number };
  terms?: string;
  exact?: number;
  curve?: Curve;
  map?: StrategyMap;
}

export async function watchPricing(request: PricingRequest, tell: (news: PricingNews) => void): Promise<PriceResult> {
  const { trade, method, paths, upperBound, greeks, ...settings } = request;
  tell({ terms: describeTerms(trade) });

  let onTraining: ((report: TrainingReport) => void) | undefined;
  function onProgress(progress: Progress): void {
    tell({ status: { text: formatProgress(progress), fraction: progress.fraction } });
    if (isTrainingReport(progress)) onTraining?.(progress);
  }

  // Continuous trading is priced exactly, and a trade in its last period has no choice to learn.
  const { dates } = readTrade(trade);
  if (dates === "continuous") return price(trade, { greeks, onProgress });
  if (dates.length === 0) return price(trade, { ...settings, paths, upperBound, greeks, onProgress });

  return Job.run(trade, readOptions<PriceOptions>({ ...settings, paths, onProgress }, PRICE_CHECKS), async (job) => {
    const grid = whyNot(job, "grid") ? undefined : await runGrid(job, { strategy: true });
    if (grid) tell({ exact: grid.price });

    const curve: Curve = { method, points: [] };
    const mapOf = (policy: Policy) => strategyMap(job, [playerOf(job, method, policy)], grid?.strategy);
    async function draw(report: TrainingReport): Promise<void> {
      curve.points.push(await pointOf(job, report, grid?.strategy));
      tell({ curve, map: await mapOf(report.policy) });
    }
    // Training does not wait for the figures: they take turns with it on the device.
    let drawing = Promise.resolve();
    onTraining = (report) => void (drawing = drawing.then(() => draw(report)));
    tell({ status: { text: `Compiling ${method} for this trade` } });
    const { policy } = await learn(job, method);
    await drawing;
    if (curve.points.length === 0) tell({ map: await mapOf(policy) });

    // Under `auto`, pricing chooses its own back end. A named one is reused, with what it has compiled.
    const device = settings.backend === "auto" ? undefined : await job.device();
    const result = await price(trade, { policy, device, seed: job.seed, paths, upperBound, greeks, onProgress });
    return { ...result, seconds: job.seconds };
  });
}
