// Prices a trade as the command line does, and tells of each result as soon as it is known.

import { PRICE_CHECKS, readOptions } from "../../../pricing/host.ts";
import {
  type Policy,
  price,
  type PriceOptions,
  type PriceResult,
  type Progress,
  savePolicy,
  simulate,
  type Trade,
} from "../../../pricing/index.ts";
import { isFinished, Job, priceWithExtras, whyNot } from "../../../pricing/internals.ts";
import type { Width } from "../../figures/width.ts";
import { formatProgress } from "../../format.ts";
import { isTrainingReport } from "../../measure/curves.ts";
import { type PathSummary, summarise } from "../../path-summary.ts";
import { type FigureData, Watcher } from "./watcher.ts";

export interface PricingRequest {
  trade: Trade;
  settings: Pick<
    PriceOptions,
    "method" | "backend" | "seed" | "iterations" | "paths" | "upperBound" | "width" | "greeks"
  >;
}

export interface Pricing extends FigureData {
  /** By the closed form or the grid, where one applies. Its `kind` may be approximate. */
  exact?: PriceResult;
  /** Where none does, or a learner was chosen. */
  simulated?: PriceResult;
  /** `file` is what the command line's `--policy` opens. */
  policy?: { method: string; file: Uint8Array<ArrayBuffer> };
  widths?: Width[];
  paths?: PathSummary;
}

export interface Status {
  text: string;
  fraction: number;
}

/** Whatever has changed. */
export type PricingNews = Pricing & { status?: Status };

/** For the figures of continuous trading, which has no dates to draw. */
const STAND_IN_PERIODS = 64;

const statusOf = (progress: Progress): Status => ({ text: formatProgress(progress), fraction: progress.fraction });

/** Of the policy, or else of the exact strategy. */
export async function summarisePaths(
  { trade, settings: { backend, seed }, policy }: PricingRequest & Pick<Pricing, "policy">,
  tell: (status: Status) => void,
): Promise<PathSummary> {
  const onProgress = (progress: Progress): void => tell(statusOf(progress));
  return summarise(await simulate(trade, { backend, seed, policy: policy?.file, onProgress }));
}

async function drawContinuous({ market, contract }: Trade, options: PriceOptions, tell: (news: FigureData) => void) {
  const note = `It is drawn for ${STAND_IN_PERIODS} periods, in place of continuous trading.`;
  await Job.run({ market, contract: { ...contract, steps: STAND_IN_PERIODS } }, options, async (job) => {
    const watcher = new Watcher(job, ({ map, ...news }) =>
      tell(map ? { map: { ...map, notes: [...map.notes, note] } } : news),
    );
    await watcher.findOptimum();
    watcher.drawMap();
    await watcher.finished();
  }).catch(({ message }: Error) => tell({ whyNoFigure: message }));
}

export function priceTrade({ trade, settings }: PricingRequest, tell: (news: PricingNews) => void): Promise<void> {
  const checked = readOptions<PriceOptions>(settings, PRICE_CHECKS);
  const { method = "auto", backend, greeks } = checked;
  const started = performance.now();
  let watcher: Watcher;
  let widths: Width[] = [];
  let policy: Pricing["policy"];
  function onProgress(progress: Progress): void {
    tell({ status: statusOf(progress) });
    const seconds = (performance.now() - started) / 1000;
    if (progress.width! > 0 && progress.width! < Infinity)
      tell({ widths: (widths = [...widths, { seconds, width: progress.width! }]) });
    if (isTrainingReport(progress)) watcher.addReport(progress);
  }
  function onCheckpoint(trained: Policy): void {
    if (!isFinished(trained)) return;
    tell({ policy: (policy = { method: trained.method, file: new Uint8Array(savePolicy(trained)) }) });
    watcher.drawMap(trained);
  }
  const onPrice = (simulated: PriceResult): void => tell({ simulated });
  const options = { ...checked, onProgress, onCheckpoint, onPrice };

  return Job.run(trade, options, async (job) => {
    watcher = new Watcher(job, tell);
    if (job.terms.dates === "continuous" || !whyNot(job, "closed-form") || !whyNot(job, "grid")) {
      tell({ exact: await price(trade, { backend, onProgress }) });
      if (greeks) tell({ exact: await price(trade, { backend, greeks, onProgress }) });
      if (job.terms.dates === "continuous") return drawContinuous(trade, { backend }, tell);
      await watcher.findOptimum();
      watcher.drawMap();
      if (method === "auto") return watcher.finished();
      // The exact Greeks are the ones to show.
      options.greeks = false;
    }
    onPrice(await priceWithExtras(job));
    await watcher.finished();
    // Any other strategy would first need a value function to be trained, so it waits to be asked.
    if (method !== "auto") return;
    await summarisePaths({ trade, settings, policy }, (status) => tell({ status })).then(
      (paths) => tell({ paths }),
      ({ message }: Error) => tell({ whyNoFigure: message }),
    );
  });
}
