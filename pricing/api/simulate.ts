// The paths behind a price, so that others can check it and measure its risk.

import { evaluate, type StoredTensor, variable, withValues } from "../../engine/internals.ts";
import { InputError, mismatch, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import type { Trade } from "../trade/trade.ts";
import { periodsAndMaturity } from "../market/times.ts";
import { Job } from "../simulation/job.ts";
import { gridCandidate } from "../methods/grid/play.ts";
import { type Entry, ledgerOf } from "../risk/ledger.ts";
import { approachOf } from "./approach.ts";
import { runGrid } from "./exact.ts";
import { METHOD_CHECKS, type MethodOptions, readOptions } from "./options.ts";
import { leastValueOf } from "./result.ts";
import { solveForBound } from "./solve.ts";

export interface SimulateOptions extends MethodOptions {
  /** [paths, dates + 1, assets]: your own paths, in place of the market's. Each starts at the trade's spots. */
  spots?: { shape: readonly number[]; values: ArrayLike<number> };
}

export type SimulatedPaths = Record<"times" | Entry, StoredTensor>;

export const SIMULATE_CHECKS = {
  ...METHOD_CHECKS,
  spots: ["{ shape, values }", (value: unknown) => Array.isArray((value as StoredTensor | null)?.shape)] as const,
};

/** [dates + 1, assets, paths] */
function readSpots({ terms, model }: Job, { shape, values }: NonNullable<SimulateOptions["spots"]>) {
  const { assets, steps } = model;
  const size = (steps + 1) * assets;
  if (String(shape) !== String([values?.length / size, steps + 1, assets])) {
    throw new InputError(`must have the shape [paths, ${steps + 1}, ${assets}], and as many values`, "spots");
  }
  if (Object.keys(model.market.start(1)).length > 1) {
    throw new InputError("cannot be given for a market with a state of its own, such as a variance", "spots");
  }
  for (let i = 0; i < values.length; i++) {
    const [today, value] = [terms.assets[i % size]?.spot, values[i]!];
    if (!(value > 0 && value <= LIMITS.amount && Math.abs(value / (today ?? value) - 1) < 1e-6)) {
      const place = [Math.floor(i / size), Math.floor((i % size) / assets), i % assets];
      throw mismatch(`spots[${place.join(", ")}]`, today ? `today's spot, ${today}` : "a positive number", value);
    }
  }
  return variable(shape, values).transpose([1, 2, 0]);
}

export async function simulateIn(job: Job<SimulateOptions>): Promise<SimulatedPaths> {
  const DEFAULT_PATHS = 10_000;
  const { model, options } = job;
  if (options.spots && options.paths) throw new InputError("cannot be given together with spots", "paths");
  const given = options.spots && readSpots(job, options.spots);
  const most = Math.floor(LIMITS.pathNumbers / (model.steps + 1) / (2 * model.assets + 3));
  const paths = readNumber(given?.shape[2] ?? options.paths ?? Math.min(DEFAULT_PATHS, most), "paths", {
    min: 1,
    max: most,
  });
  const approach = await approachOf(job);
  const { candidate, guide = (await solveForBound(job)).guide } =
    typeof approach === "string"
      ? { candidate: gridCandidate((await runGrid(job, { strategy: true })).strategy!) }
      : approach;
  const ledger = ledgerOf(job, candidate.choose, guide.value, paths, given);
  const times = Float64Array.from(periodsAndMaturity(job.terms), ({ start }) => start);
  const entries = withValues(ledger, await evaluate(await job.device(), Object.values(ledger))) as Record<
    Entry,
    StoredTensor
  >;
  // Far from the money, V may be a little below what the trade can be worth.
  entries.values.values = entries.values.values.map((value) => Math.max(value, leastValueOf(job)));
  return { times: { shape: [times.length], values: times }, ...entries };
}

/** Plays the strategy that `price` would use, and gives its paths. Money is not discounted. */
export async function simulate(trade: Trade, options: SimulateOptions = {}): Promise<SimulatedPaths> {
  return Job.run(trade, readOptions(options, SIMULATE_CHECKS), simulateIn);
}
