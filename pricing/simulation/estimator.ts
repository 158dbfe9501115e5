// The value of strategies, from streamed paths that are summed in float64.

import { evaluate, type Random, range, type Tensor, type Tensors } from "../../engine/internals.ts";
import type { Alternative } from "../base/greeks.ts";
import { InputError } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import type { Estimate, SkewedEstimate } from "../base/statistics.ts";
import { initialSurplus } from "../trade/account.ts";
import { evenCountFrom } from "../market/quasi-random.ts";
import type { Choice } from "../contract/actions.ts";
import { rareGainOf, ROUNDING } from "../contract/scales.ts";
import type { State } from "../contract/units.ts";
import type { Stage } from "./devices.ts";
import type { Job } from "./job.ts";
import type { Model } from "./model.ts";
import { type Chooser, type PathOptions, simulate } from "./paths.ts";
import { tallyPaths, type Trace, workPerPath } from "./stream.ts";

/** With neither paths nor a tolerance given, sampling ends at this `tolerance`, or after about this many operations. */
export type Budget = Record<"tolerance" | "work", number>;
export const USUAL_BUDGET: Budget = { tolerance: 2.5e-4, work: 2e11 };

/** A control of a strategy's own, and about how many more operations that takes on each date. */
export interface Control {
  earnings: PathOptions<never>["earnings"];
  work: number;
}

/** What a strategy loses by its choices, and about how many floating-point operations a sample of that takes. */
export interface Regret {
  work: number;
  /** From the same V. With it, a path's value hardly moves when a close choice flips. */
  control: Control;
  record: PathOptions<string>["record"];
  /** [paths], from the states and choices that were `recorded` on each date. */
  along(recorded: Tensors, random: Random): Tensor;
}

/** A strategy, and what those who value it need to know of it. */
export interface Candidate {
  method: string;
  choose: Chooser;
  /** About how many floating-point operations one choice takes. */
  work?: number;
  /** Where today's best choices tie, the price has a kink. This takes each of them on a share of the paths. */
  amongTies?: Chooser;
  control?: Control;
  /** For its price alone, in place of the usual one. */
  budget?: Budget;
  /** A user's strategy is checked against the contract on every path. */
  isUsers?: boolean;
  /** Whether its choices are optimal, nearly so or blind to the state, so that its Greeks can be taken with them frozen. */
  mayBeFrozen?: boolean;
  regret?: Regret | undefined;
  /** Today's positions that are worth within `margin` of the best, in money. */
  alternativesWithin?: (margin: number) => Alternative[];
  /** What the user should know of its value. */
  note?: string;
}

export interface Sampling {
  random: Random;
  /** Progress is reported only if this is given. Sampling with no stage counts as choosing. */
  stage?: Stage;
  paths?: number | undefined;
  tolerance?: number | undefined;
}

export interface Valuation {
  paths: number;
  /** How many independent samples the standard errors rest on. */
  independent: number;
  /** In money, one for each candidate. */
  values: SkewedEstimate[];
  /** The value of candidate `i` less that of `j`, path by path. */
  difference(i: number, j: number): SkewedEstimate;
}

/** Stopping on fewer paths would trust a standard error that is itself noisy. */
const FEWEST_PATHS = 16_384;

/** The most paths to take by default, in whole batches, when one takes `work` operations. */
export function pathsWithin(work: number, batch: number, budget = USUAL_BUDGET): number {
  return batch * Math.ceil(budget.work / work / batch);
}

/** The payoff today, in money. The paths leave it out, so that float32 cannot round it. */
export async function payoffToday(job: Job): Promise<number> {
  const { model } = job;
  if (!model.custom.payoff) return Math.max(0, initialSurplus(job.terms));
  const [values] = await evaluate(await job.device(), [model.contract.payoff(model.contract.start(1))]);
  return values![0]! * model.unit;
}

export function inMoney(
  { unit }: Model,
  { mean, standardError, skewness }: SkewedEstimate,
  offset = 0,
): SkewedEstimate {
  return { mean: offset + mean * unit, standardError: standardError * unit, skewness };
}

export function checkFinite({ mean, standardError }: Estimate, subject: string): void {
  if (Number.isFinite(mean + standardError)) return;
  throw new Error(`The simulation of ${subject} gave a value that is not finite`);
}

function pairsOf(candidates: readonly Candidate[]): (readonly [number, number])[] {
  return candidates.flatMap((_, i) => range(i).map((j) => [i, j] as const));
}

/** For each candidate its earnings; then each one's rounding; each pair's difference; and each user's breach. */
export function traceOf({ model, options }: Job, candidates: readonly Candidate[]): Trace {
  const recordBreach = (state: State, step: Tensor, choice: Choice): Tensors<"breach"> => {
    const breach = model.contract.breach(state, step, choice);
    return { breach: state.live?.select(breach, 0) ?? breach };
  };
  return (chunk, random, normals) => {
    const runs = candidates.map(({ choose, isUsers, control }) =>
      simulate(model, choose, chunk, random, {
        varianceReduction: options.varianceReduction,
        normals,
        earnings: options.varianceReduction === false ? undefined : control?.earnings,
        ...(isUsers && { record: recordBreach }),
      }),
    );
    return [
      ...runs.map(({ earned }) => earned),
      ...runs.map(({ rounding }) => rounding),
      ...pairsOf(candidates).map(([i, j]) => runs[i]!.earned.sub(runs[j]!.earned)),
      ...runs.flatMap(({ recorded }) => recorded.breach?.max(0) ?? []),
    ];
  };
}

/** Values every candidate on the same paths. Sampling stops when the best of them meets the tolerance. */
export async function valueOf(job: Job, candidates: readonly Candidate[], sampling: Sampling): Promise<Valuation> {
  /** The same far from the strike, where few paths reach it. */
  const FEWEST_FAR_OUT = 65_536;
  const { model, isQuasiRandom } = job;
  const today = await payoffToday(job);
  const controls = candidates.map(({ control }) =>
    job.options.varianceReduction === false ? 0 : (control?.work ?? 0),
  );
  const work = candidates.reduce((sum, { work = 0 }, i) => sum + workPerPath(model, work + controls[i]!), 0);
  const budget = (candidates.length === 1 && candidates[0]!.budget) || USUAL_BUDGET;
  const tolerance = sampling.tolerance ?? (sampling.paths ? undefined : budget.tolerance);
  // Such a control makes a path as good as many others.
  const batch = controls.every(Boolean) ? FEWEST_PATHS / 8 : FEWEST_PATHS;
  const affordable = pathsWithin(work / candidates.length, batch, budget);
  const rareGain = rareGainOf(job.terms, job.custom);
  const fewest = rareGain ? FEWEST_FAR_OUT : batch;
  const most = sampling.paths ?? (sampling.tolerance ? LIMITS.paths : affordable);

  const count = candidates.length;
  const pairs = pairsOf(candidates);

  // A standard error from few shifts is noisy. So the one at the last chance to stop must also call for no more paths.
  let [needed, neededBefore] = [fewest, fewest];
  const { stage = "choosing", random } = sampling;
  // With a tenth to spare, a GPU seldom needs one more large chunk.
  const expected = (): number =>
    isQuasiRandom ? evenCountFrom(Math.min(needed, most)) : needed > fewest ? Math.ceil(1.1 * needed) : needed;
  const stream = { stage, paths: most, expected: tolerance ? expected : undefined, work, random, isQuasiRandom };
  const all = await tallyPaths(job, traceOf(job, candidates), stream, (all) => {
    if (all[2 * count + pairs.length]?.mean) {
      const oneAtATime = model.contract.actions.isSimultaneous ? "" : " and hold one asset at a time";
      const rule = job.custom.contract?.positions ? "hold one of contract.positions" : "stay within contract.limits";
      throw new InputError(`must ${rule}${oneAtATime}, but did not`, "strategy");
    }
    const tallies = all.slice(0, count);
    tallies.forEach((tally, i) => checkFinite(tally, candidates[i]!.method));
    const leader = tallies.reduce((best, tally) => (tally.mean > best.mean ? tally : best));
    const { mean: price, standardError } = inMoney(model, leader, today);
    // Below a third of what float32 may have done, more paths would take at most 5% off the error.
    const rounding = all[count + tallies.indexOf(leader)]!.mean * model.unit;
    const excess = tolerance ? standardError / Math.max(tolerance * Math.abs(price), rounding / 3) || 0 : Infinity;
    const neededNow = Math.max(fewest, leader.count * excess ** 2);
    const mayStop = !isQuasiRandom || leader.count === evenCountFrom(leader.count);
    needed = Math.max(neededNow, neededBefore);
    if (isQuasiRandom && mayStop) neededBefore = neededNow;
    if (sampling.stage) {
      const { method } = candidates[tallies.indexOf(leader)]!;
      const fraction = Math.min(1, leader.count / Math.min(needed, most));
      job.report({ stage, method, fraction, price, standardError });
    }
    if (most === LIMITS.paths && !sampling.paths && leader.count >= FEWEST_PATHS && needed > affordable) {
      const forTolerance = leader.count * (standardError / (tolerance! * price)) ** 2;
      if (forTolerance > 2 * most) {
        throw new InputError(
          `would take about ${forTolerance.toPrecision(2)} paths; the limit is ${most}`,
          "tolerance",
        );
      }
    }
    return mayStop && leader.count >= needed;
  });

  const { count: paths, independent } = all[0]!;
  const values = all.slice(0, count).map((tally, i) => {
    const { mean, standardError: sampled, skewness } = inMoney(model, tally, today);
    // A sample may hold no rare path, and then shows no sign of them. So the error allows for one more.
    const withUnseen = Math.hypot(sampled, rareGain / paths);
    // What float32 may have done to the time value and to the money held matters only where the error is near 0.
    const standardError = Math.hypot(withUnseen, ROUNDING * Math.abs(mean - today) + all[count + i]!.mean * model.unit);
    return { mean, standardError, skewness: skewness * (withUnseen / standardError) ** 3 || 0 };
  });
  const best = values.reduce((leader, value) => (value.mean > leader.mean ? value : leader));
  const excess = tolerance
    ? best.standardError / ((sampling.tolerance ?? USUAL_BUDGET.tolerance) * Math.abs(best.mean))
    : 0;
  if (excess > 1.05 && sampling.stage === "simulating") {
    const cause = paths < most ? "Because of float32's rounding" : `After ${paths} paths`;
    const size = excess < 1000 ? `${Number(excess.toPrecision(2))} times` : "far above";
    job.notes.add(`${cause} the standard error is ${size} the tolerance.`);
  }
  return {
    paths,
    independent,
    values,
    difference(i, j) {
      if (i === j) return { mean: 0, standardError: 0, skewness: 0 };
      const pair = pairs.findIndex((both) => both.includes(i) && both.includes(j));
      const { mean, standardError, skewness } = inMoney(model, all[2 * count + pair]!);
      return i > j ? { mean, standardError, skewness } : { mean: -mean, standardError, skewness: -skewness };
    },
  };
}

/** The same on the pricing paths, which nothing else sees, to the user's tolerance. */
export function priceOf(job: Job, candidates: readonly Candidate[]): Promise<Valuation> {
  const { paths, tolerance } = job.options;
  return valueOf(job, candidates, { random: job.random("pricing"), stage: "simulating", paths, tolerance });
}
