// A comparison and all its figures, from one round of training.

import {
  COMPARE_CHECKS,
  type CompareOptions,
  type Progress,
  readOptions,
  type Trade,
  VERSION,
} from "../../pricing/host.ts";
import {
  type Candidate,
  compareOnSamePaths,
  Job,
  networksOf,
  prepareStrategies,
  runGrid,
  type StrategyTable,
  whyNot,
  workPerPath,
} from "../../pricing/internals.ts";
import type { Curve, Report, Study } from "../data.ts";
import { printable } from "../format.ts";
import { describeTerms } from "../terms.ts";
import { accountScaleOf } from "./account.ts";
import { isTrainingReport, pointOf, type TrainingReport } from "./curves.ts";
import { distributions } from "./distributions.ts";
import { strategyMap } from "./map.ts";
import { accountPaths } from "./paths.ts";
import { hasChoice } from "./plane.ts";
import { playerOf } from "./player.ts";
import { priceSurfaces, SURFACE_NODES } from "./surfaces.ts";

/** The most paths to simulate for the figures. A long trade, or one on many assets, gets fewer. */
export interface Detail {
  distributionPaths: number;
  /** At each node; 0 leaves the surfaces out. */
  surfacePaths: number;
}

export const FULL_DETAIL: Detail = { distributionPaths: 100_000, surfacePaths: 2048 };
/** Floating-point operations for each kind of figure. */
const MOST_WORK = 1e11;
const FEWEST_PATHS = 16;

async function curvesOf(
  job: Job,
  reports: readonly TrainingReport[],
  table: StrategyTable | undefined,
): Promise<Curve[]> {
  const curves: Curve[] = [];
  for (const report of reports) {
    await job.pacer.breathe();
    if (curves.at(-1)?.method !== report.method) curves.push({ method: report.method, points: [] });
    curves.at(-1)!.points.push(await pointOf(job, report, table));
  }
  return curves;
}

function affordable({ model }: Job, paths: number, runs: readonly Pick<Candidate, "work">[], copies = 1): number {
  const work = copies * runs.reduce((sum, run) => sum + workPerPath(model, run.work), 0);
  return Math.min(paths, Math.max(FEWEST_PATHS, Math.floor(MOST_WORK / work)));
}

/** Its comparison is the one that `compare` gives. */
export async function study(title: string, trade: Trade, given: CompareOptions, detail = FULL_DETAIL): Promise<Study> {
  const options = readOptions(given, COMPARE_CHECKS);
  const reports: TrainingReport[] = [];
  const onProgress = (progress: Progress): void => {
    if (isTrainingReport(progress)) {
      reports.push({ ...progress, policy: { ...progress.policy, tensors: networksOf(progress.policy.tensors) } });
    }
    options.onProgress?.(progress);
  };
  return Job.run(trade, { ...options, onProgress }, async (job) => {
    const strategies = await prepareStrategies(job);
    const comparison = await compareOnSamePaths(job, strategies);
    const { candidates, grid } = strategies;
    const table = grid && (grid.strategy ?? (await runGrid(job, { strategy: true })).strategy);
    const curves = await curvesOf(job, reports, table);
    const players = Object.entries(strategies.policies).map(([method, policy]) => playerOf(job, method, policy));
    const choosers = players.filter(({ isContinuous }) => !isContinuous);

    const figures: Pick<Study, "paths" | "hedging" | "map" | "surfaces"> = { paths: [], hedging: [] };
    const canChoose = hasChoice(job.terms);
    for (const player of canChoose ? players : []) {
      const after = await accountPaths(job, player);
      const before = player.isContinuous && (await accountPaths(job, await player.untrained()));
      if (before) figures.hedging.push({ before, after });
      else figures.paths.push(after);
    }
    const mapped = [...choosers, ...candidates.filter(({ method }) => method === "call-rule")];
    if (canChoose && (mapped.length > 0 || table)) figures.map = await strategyMap(job, mapped, table);
    if (choosers.length > 0 && detail.surfacePaths > 0) {
      const paths = affordable(job, detail.surfacePaths, choosers, SURFACE_NODES);
      figures.surfaces = await priceSurfaces(job, choosers, paths);
    }
    const ends = await distributions(job, candidates, affordable(job, detail.distributionPaths, candidates));
    const notes = [
      job.terms.assets.some(({ heston }) => heston) && "The maps are for volatilities that are still today's.",
      !canChoose && "No trading date is left, so there are no paths or map of choices.",
      canChoose && !grid && `No figure shows the optimum. The grid does not apply: ${whyNot(job, "grid")}.`,
    ].flatMap((note) => note || []);
    const about = { title, trade: job.trade, terms: describeTerms(trade), accountScale: accountScaleOf(job.terms) };
    return { ...about, comparison, notes, curves, ...figures, ...ends };
  });
}

/** `name` says which trade it is, in the report's title. */
export async function reportOn(name: string, trade: Trade, options: CompareOptions): Promise<Report> {
  const started = performance.now();
  const title = `Strategies for ${printable(name)}`;
  const studies = [await study(title, trade, options)];
  return { title, notes: [], version: VERSION, seconds: Math.round(performance.now() - started) / 1000, studies };
}
