// Two ways to differentiate a strategy's value: a backward pass with its choices frozen, and bumps on common random
// numbers, which cost more but assume nothing of the strategy, the payoff or the market.

import { constant, grad, type Random, type Tensor, type Tensors, variable } from "../../../engine/index.ts";
import { selectState } from "../../../engine/named.ts";
import type { Estimate } from "../../base/statistics.ts";
import { column } from "../../base/tables.ts";
import { initialSurplus } from "../../trade/account.ts";
import type { Normals } from "../../market/quasi-random.ts";
import type { Choice } from "../../contract/actions.ts";
import { ROUNDING } from "../../contract/scales.ts";
import { type Candidate, checkFinite } from "../estimator.ts";
import type { Job } from "../job.ts";
import type { Model } from "../model.ts";
import { type Chooser, type PathOptions, simulate } from "../paths.ts";
import { type StreamOptions, tallyPaths, type Trace, workPerPath } from "../stream.ts";
import { withTiesBroken } from "./ties.ts";

/** Two shifts of some inputs. They are `span` apart in what the Greek is a derivative by. */
export interface Bump {
  up: number[];
  down: number[];
  span: number;
  /** As a multiple of the usual one. */
  width: number;
  movesAccount?: boolean;
}

/** What is simulated under a shift. */
export interface Scenario extends Pick<PathOptions<never>, "period"> {
  model: Model;
}

export interface Derivatives {
  /** `shift` is [inputs, 1 or paths]. */
  scenarioOf: (shift: Tensor) => Scenario;
  candidate: Candidate;
  bumps: Bump[];
  paths: number;
  /** About how far the strategy moves the surplus by maturity, in the model's unit. */
  reach: number;
  onProgress: (fraction: number) => void;
}

/** Gives a derivative for each bump, in money. */
export type Estimator = (job: Job, wanted: Derivatives) => Promise<Estimate[]>;

/** A central difference over a twentieth of a standard deviation is off by about (1/20)²/6 of itself. */
const TRUNCATION = 4e-4;

/** [paths] each: the payoff today, and what the strategy adds to it. */
function valuesOf(
  job: Job,
  scenario: Scenario,
  choose: Chooser,
  paths: number,
  random: Random,
  normals: Normals | undefined,
): Tensors<"today" | "earned"> {
  const [{ model, ...options }, { varianceReduction }] = [scenario, job.options];
  const { earned } = simulate(model, choose, paths, random, { ...options, varianceReduction, normals });
  return { today: model.contract.payoff(model.contract.start(paths)), earned };
}

/** The mean of each of `trace`'s tensors on the pricing paths. `bias` is a share of it that joins the standard error. */
async function meansOf(
  job: Job,
  trace: Trace,
  { bias, ...size }: Pick<StreamOptions, "paths" | "work" | "kept"> & { bias: number },
  onProgress: (fraction: number) => void,
): Promise<Estimate[]> {
  const tallies = await tallyPaths(
    job,
    trace,
    { stage: "greeks", random: job.random("pricing"), isQuasiRandom: job.isQuasiRandom, ...size },
    ([first]) => {
      onProgress(first!.count / size.paths);
      return false;
    },
  );
  return tallies.map((tally) => {
    checkFinite(tally, "the Greeks");
    return { mean: tally.mean, standardError: Math.hypot(tally.standardError, bias * tally.mean) };
  });
}

function perSpan({ model }: Job, { mean, standardError }: Estimate, { span }: Bump): Estimate {
  return { mean: (mean * model.unit) / span, standardError: (standardError * model.unit) / span };
}

/** Right where the choices are optimal (the envelope theorem) or ignore the state, and each path's value is smooth. */
export const pathwise: Estimator = async (job, { scenarioOf, candidate, bumps, paths, reach, onProgress }) => {
  const inputs = bumps[0]!.up.length;
  const trace: Trace = (chunk, random, normals) => {
    const shift = variable([inputs, 1]).broadcastTo([inputs, chunk]);
    const choose = withTiesBroken(candidate.choose, random.stream("ties"), reach);
    const { today, earned } = valuesOf(job, scenarioOf(shift), choose, chunk, random, normals);
    const [gradient] = grad(today.add(earned).sum(), [shift]);
    const directions = bumps.flatMap(({ up, down }) => up.map((value, i) => value - down[i]!));
    const changes = variable([bumps.length, inputs], directions).matmul(gradient!);
    return bumps.map((_, i) => changes.gather(i));
  };
  // The backward pass keeps every date's state.
  const [work, kept] = [3 * workPerPath(job.model, candidate.work), job.model.steps * (2 * job.model.assets + 3)];
  const changes = await meansOf(job, trace, { paths, work, kept, bias: ROUNDING }, onProgress);
  return changes.map((change, i) => perSpan(job, change, bumps[i]!));
};

/**
 * Today's choices under a bump up and a bump down. A jump in them would add a jump in value over the bump's size, which
 * is no derivative. So they follow the bump only where they are near to linear across it.
 */
function choicesToday([today, ...bumped]: Choice[]): Choice[] {
  const [middle, up, down] = [today!, ...bumped].map(({ units }) => units);
  if (!middle) return [today!, today!];
  const bend = up!.add(down!).sub(middle.mul(2)).abs().sum(0);
  const isSmooth = bend.mul(2).less(up!.sub(down!).abs().sum(0));
  return [up!, down!].map((units) => ({ ...today, units: isSmooth.select(units, middle) }));
}

/** The strategy answers each bump, as it would if the trade were priced again. */
export const bumped: Estimator = async (job, { scenarioOf, candidate, bumps, paths, reach, onProgress }) => {
  const [{ choose }, work] = [candidate, 2 * workPerPath(job.model, candidate.work)];
  const derivatives: Estimate[] = [];
  for (const bump of bumps) {
    const trace: Trace = (chunk, random, normals) => {
      const scenarios = [bump.up, bump.down].map((shift) => scenarioOf(column(shift)));
      const [first, untied] = [constant(0, [], "uint32"), withTiesBroken(choose, random.stream("ties"), reach)];
      const today = choicesToday(
        [job, ...scenarios].map(({ model }) =>
          untied(model, model.contract.start(chunk), first, random.stream("today")),
        ),
      );
      const [up, down] = scenarios.map((scenario, side) => {
        const strategy: Chooser = (...now) => selectState(now[2].equal(0), today[side]!, choose(...now));
        return valuesOf(job, scenario, strategy, chunk, random, normals);
      });
      return [up!.today.sub(down!.today).add(up!.earned.sub(down!.earned))];
    };
    const [change] = await meansOf(job, trace, { paths, work, bias: TRUNCATION * bump.width ** 2 }, (fraction) =>
      onProgress((derivatives.length + fraction) / bumps.length),
    );
    const { mean, standardError } = change!;
    // Float32 rounds what is added to a large surplus.
    const rounding = bump.movesAccount ? (ROUNDING * initialSurplus(job.terms)) / job.model.unit : 0;
    derivatives.push(perSpan(job, { mean, standardError: Math.hypot(standardError, rounding) }, bump));
  }
  return derivatives;
};
