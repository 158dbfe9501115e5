// A priced trade's value after shocks, by the method that priced it, with the error of any weighted sum of those values.

import { constant, evaluate, type Random, roundUp, selectState, sumOf } from "../../engine/internals.ts";
import { differs, InputError } from "../base/input.ts";
import { type Estimate, Tally } from "../base/statistics.ts";
import { initialSurplus } from "../trade/account.ts";
import { type Shock, termsAfter } from "../trade/shock.ts";
import { evenCountFrom, SHIFTS } from "../market/quasi-random.ts";
import { roundingAtLimits } from "../contract/scales.ts";
import { type Candidate, checkFinite, pathsWithin, type Regret } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import { type Chooser, simulate } from "../simulation/paths.ts";
import { streamPaths, type Trace, workPerPath } from "../simulation/stream.ts";
import type { Today } from "../simulation/today.ts";
import { closedForm } from "../methods/closed-form.ts";
import { gridPrices } from "../methods/grid/greeks.ts";
import { whyNoGrid } from "../methods/grid/index.ts";
import { type Scenario, scenarioOf } from "./scenario.ts";
import { withPositionToday, withTiesBroken } from "./today.ts";

/** The strategy that was simulated, the spacing of the finest grid, or nothing for the closed form. */
export type Source = Candidate | number | undefined;

export interface Revaluation {
  job: Job;
  source: Source;
  /** What the holder trades to today. Without it a strategy chooses, and takes each of any choices that tie. */
  position: readonly number[] | undefined;
  /** To add to the strategy's value, under a shock to the spots alone. */
  regret?: Regret | undefined;
  /** Those that the price took. */
  paths: number;
  /** About how far the strategy moves the surplus by maturity, in the model's unit. */
  reach: number;
  /** About how many shocks will be valued. `advance` is told of each, or of work that stands for some. */
  shocks: number;
  advance: (shocks: number) => Promise<void>;
}

/** Values whose mean is an estimate, and whose scatter gives its error. That holds for their weighted sums too. */
export type Samples = number[];

export const NO_CHANGE: Estimate = { mean: 0, standardError: 0 };

/** `rounding` is that of one of the samples. */
export function weightedSum(parts: [weight: number, samples: Samples][], rounding: number): Estimate {
  const tally = new Tally();
  tally.add(parts[0]![1].map((_, i) => parts.reduce((sum, [weight, samples]) => sum + weight * samples[i]!, 0)));
  checkFinite(tally, "a shock");
  return {
    mean: tally.mean,
    standardError: Math.hypot(tally.standardError, ...parts.map(([weight]) => weight * rounding)),
  };
}

/** The strategy of a simulated revaluation, in a scenario. */
export function strategyIn({ source, position, reach }: Revaluation, scenario: Scenario, random: Random): Chooser {
  const { choose, amongTies = choose } = source as Candidate;
  const { terms, contract } = scenario.model;
  // With a position given, only a contract's own choices could still differ among those that tie.
  const untied = withTiesBroken(position && contract.entries > 1 ? choose : amongTies, random.stream("ties"), reach);
  return withPositionToday(
    scenario.seeing(untied),
    terms.position ?? position ?? terms.startingPosition,
    position ? scenario.begun : 0,
  );
}

/** In money: the mean of each of `SHIFTS` independent groups of the pricing paths. */
async function simulateAfter(revaluation: Revaluation, source: Candidate, shock: Shock): Promise<Samples> {
  /** By default. A difference needs more paths than a price does. */
  const PATHS = { fewest: 4096, usual: 2 ** 17 };
  const { job, position, shocks, regret } = revaluation;
  const { options, isQuasiRandom } = job;
  const work = workPerPath(job.model, (source.work ?? 0) + (regret?.control.work ?? 0)) + (regret?.work ?? 0);
  const affordable = options.tolerance ? Infinity : evenCountFrom(pathsWithin(shocks * work, PATHS.fewest));
  const paths = roundUp(options.paths ?? Math.min(Math.max(PATHS.usual, revaluation.paths), affordable), SHIFTS);
  const scenario = scenarioOf(job, shock);
  const trace: Trace = (chunk, random, normals) => {
    // Where the strategy chooses today, it does so as if there were no shock.
    const [later, unshocked] = [strategyIn(revaluation, scenario, random), scenarioOf(job, {})];
    const first = strategyIn(revaluation, unshocked, random);
    const choose: Chooser = (model, state, step, draws) =>
      selectState(
        step.equal(0),
        first(job.model, unshocked.start(chunk), constant(0, [], "uint32"), random.stream("today")),
        later(model, state, step, draws),
      );
    const { value, earned, recorded } = scenario.play(position ? later : choose, chunk, random, {
      normals,
      earnings: regret?.control.earnings,
      record: regret?.record,
    });
    return [job.custom.payoff ? value : earned.add(regret?.along(recorded, random.stream("regret")) ?? 0)];
  };
  const [{ model }, random] = [scenario, job.random("pricing")];
  const sums = Array<number>(SHIFTS).fill(0);
  let path = 0;
  for await (const [values] of streamPaths(job, trace, { stage: "greeks", paths, work, random, isQuasiRandom })) {
    for (const value of values!) sums[path++ % SHIFTS]! += value;
  }
  // The standard payoff is added in float64, since it may be far larger than any change.
  const today = job.custom.payoff ? 0 : Math.max(initialSurplus(model.terms), 0);
  return sums.map((sum) => today + (sum * model.unit * SHIFTS) / paths);
}

async function valuesAfter(revaluation: Revaluation, shock: Shock): Promise<Samples> {
  const { job, source, position } = revaluation;
  if (typeof source === "object") return simulateAfter(revaluation, source, shock);
  const later = termsAfter(job.terms, position!, shock);
  if (source === undefined) return Array<number>(2).fill(closedForm(later).price);
  const obstacle = whyNoGrid(later);
  if (obstacle) throw new InputError(`The grid cannot price this trade: ${obstacle}`);
  const [fine, coarse] = await gridPrices(later, source, () => job.pacer.breathe());
  // The mean is the fine grid's price, and the error is its distance from the coarse one's.
  return [coarse, 2 * fine - coarse];
}

/** In money: what float32 may do to one value. All paths share some of it, so no scatter shows that. */
export function roundingOf({ job, source, reach }: Revaluation): number {
  return typeof source === "object" ? roundingAtLimits(job.terms, job.custom) * Math.min(1, 2 * reach) : 0;
}

/** Σ weight × (the value after the shock, less that after none). Rejects with an `InputError` if one is impossible. */
export type Revaluer = (...parts: [weight: number, shock: Shock][]) => Promise<Estimate>;

export function revaluerOf(revaluation: Revaluation): Revaluer {
  const known = new Map<string, Samples>();
  async function samplesOf(shock: Shock): Promise<Samples> {
    const key = String(
      Object.entries(shock)
        .flatMap((entry) => (entry[1] ? String(entry) : []))
        .sort(),
    );
    if (!known.has(key)) {
      known.set(key, await valuesAfter(revaluation, shock));
      await revaluation.advance(1);
    }
    return known.get(key)!;
  }
  return async (...shocked) => {
    const [base, parts] = [await samplesOf({}), [] as [number, Samples][]];
    for (const [weight, shock] of shocked) {
      const values = await samplesOf(shock);
      if (differs(values, base)) parts.push([weight, values]);
    }
    return weightedSum([...parts, [-sumOf(parts, ([weight]) => weight), base]], roundingOf(revaluation));
  };
}

/** The mean size of the surplus's move by maturity, in the model's unit. A strategy may hold far less than the limits. */
async function reachOf(job: Job, { choose }: Candidate): Promise<number> {
  const { model } = job;
  const { end } = simulate(model, choose, 256, job.random("choosing"));
  const [moves] = await evaluate(await job.device(), [end.surplus.sub(model.contract.start(1).surplus).abs().mean()]);
  return moves![0]! || 1;
}

export type Priced = Today & { paths: number; method: string };

/** Runs `work` as one stage, with today's position kept. */
export async function revaluing<Result>(
  job: Job,
  source: Source,
  { position, paths, method }: Priced,
  [stage, shocks]: ["greeks" | "revaluing", number],
  work: (revaluation: Revaluation) => Promise<Result>,
): Promise<Result> {
  let done = 0;
  function advance(more: number): Promise<void> {
    job.report({ stage, method, fraction: Math.min(1, (done += more) / shocks) });
    return job.pacer.breathe();
  }
  const reach = typeof source === "object" && !source.regret ? await reachOf(job, source) : 1;
  const result = await work({ job, source, position, paths, reach, shocks, advance });
  if (done < shocks) await advance(shocks);
  return result;
}
