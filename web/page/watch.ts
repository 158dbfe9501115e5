// Prices a trade by learning, and tells of each stage as it goes.

import { obstacleTo, runGrid } from "../../pricing/candidates.ts";
import {
  type Policy,
  price,
  type PriceOptions,
  type PriceResult,
  type Progress,
  type Trade,
} from "../../pricing/index.ts";
import { Job } from "../../pricing/job.ts";
import { learn } from "../../pricing/learning/learn.ts";
import type { LearningMethod } from "../../pricing/learning/presets.ts";
import { PRICE_CHECKS, readOptions } from "../../pricing/options.ts";
import { readTrade } from "../../pricing/trade.ts";
import type { Curve, StrategyMap } from "../data.ts";
import { formatProgress } from "../format.ts";
import { strategyMap } from "../measure/map.ts";
import { playerOf } from "../measure/player.ts";
import { extendCurves } from "../measure/study.ts";

export interface PricingRequest extends Pick<PriceOptions, "backend" | "seed" | "upperBound" | "greeks"> {
  trade: Trade;
  method: Exclude<LearningMethod, "deep-hedging">;
}

/** Whatever has changed. */
export interface PricingNews {
  status?: { text: string; fraction: number };
  exact?: number;
  curves?: Curve[];
  map?: StrategyMap;
}

export async function watchPricing(request: PricingRequest, tell: (news: PricingNews) => void): Promise<PriceResult> {
  const { trade, method, upperBound, greeks, ...settings } = request;
  // Continuous trading has a closed form, and nothing to learn.
  if (readTrade(trade).dates === "continuous") return price(trade, { greeks });

  const curves: Curve[] = [];
  let onPolicy: ((policy: Policy) => void) | undefined;
  function onProgress(progress: Progress): void {
    extendCurves(curves, progress);
    tell({
      status: { text: formatProgress(progress), fraction: progress.fraction },
      ...(progress.policy && { curves }),
    });
    if (progress.policy) onPolicy?.(progress.policy);
  }

  return Job.run(trade, readOptions<PriceOptions>({ ...settings, onProgress }, PRICE_CHECKS), async (job) => {
    const grid = obstacleTo(job, "grid") ? undefined : await runGrid(job, { strategy: true });
    if (grid) tell({ exact: grid.price });

    // Training does not wait for a map. A policy that comes while one is being made is passed over.
    const tellMap = async (policy: Policy): Promise<void> =>
      tell({ map: await strategyMap(job, [playerOf(job, method, policy)], grid?.strategy) });
    let mapping: Promise<void> | undefined;
    onPolicy = (policy) =>
      void (mapping ??= tellMap(policy).then(
        () => (mapping = undefined),
        () => {},
      ));
    const { policy } = await learn(job, method);
    await mapping;
    await tellMap(policy);

    const result = await price(trade, {
      policy,
      device: await job.device(),
      seed: job.seed,
      upperBound,
      greeks,
      onProgress,
    });
    return { ...result, seconds: job.seconds };
  });
}
