// Prices a trade as the command line does, and tells of each result as soon as it is known.

import { PRICE_CHECKS, readOptions } from "../../../pricing/host.ts";
import {
  type Policy,
  price,
  type PriceOptions,
  type PriceResult,
  type Progress,
  savePolicy,
  type Trade,
} from "../../../pricing/index.ts";
import { isFinished, Job, priceWithExtras, whyNot } from "../../../pricing/internals.ts";
import { formatProgress } from "../../format.ts";
import { isTrainingReport } from "../../measure/curves.ts";
import { type FigureData, Watcher } from "./watcher.ts";

export interface PricingRequest {
  trade: Trade;
  settings: Pick<PriceOptions, "method" | "backend" | "seed" | "iterations" | "paths" | "upperBound" | "greeks">;
}

export interface Pricing extends FigureData {
  /** By the closed form or the grid, where one applies. Its `kind` may be approximate. */
  exact?: PriceResult;
  /** Where none does, or a learner was chosen. */
  simulated?: PriceResult;
  /** `file` is what the command line's `--policy` opens. */
  policy?: { method: string; file: Uint8Array<ArrayBuffer> };
}

/** Whatever has changed. */
export type PricingNews = Pricing & { status?: { text: string; fraction: number } };

export function priceTrade({ trade, settings }: PricingRequest, tell: (news: PricingNews) => void): Promise<void> {
  const checked = readOptions<PriceOptions>(settings, PRICE_CHECKS);
  const { method = "auto", backend, greeks } = checked;
  let watcher: Watcher;
  function onProgress(progress: Progress): void {
    tell({ status: { text: formatProgress(progress), fraction: progress.fraction } });
    if (isTrainingReport(progress)) watcher.addReport(progress);
  }
  function onCheckpoint(policy: Policy): void {
    if (!isFinished(policy)) return;
    tell({ policy: { method: policy.method, file: new Uint8Array(savePolicy(policy)) } });
    watcher.drawMap(policy);
  }
  const onPrice = (simulated: PriceResult): void => tell({ simulated });
  const options = { ...checked, onProgress, onCheckpoint, onPrice };

  return Job.run(trade, options, async (job) => {
    watcher = new Watcher(job, tell);
    if (job.terms.dates === "continuous" || !whyNot(job, "closed-form") || !whyNot(job, "grid")) {
      tell({ exact: await price(trade, { backend, onProgress }) });
      if (greeks) tell({ exact: await price(trade, { backend, greeks, onProgress }) });
      await watcher.findOptimum();
      watcher.drawMap();
      if (method === "auto") return watcher.finished();
      // The exact Greeks are the ones to show.
      options.greeks = false;
    }
    onPrice(await priceWithExtras(job));
    await watcher.finished();
  });
}
