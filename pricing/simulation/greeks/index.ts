// The Greeks of a simulated strategy.

import { evaluate } from "../../../engine/index.ts";
import { range } from "../../../engine/shape.ts";
import type { GreekValues } from "../../base/greeks.ts";
import { clamp } from "../../base/numbers.ts";
import type { Estimate } from "../../base/statistics.ts";
import { initialSurplus, surplusPerAccount } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { deviationsOf } from "../../market/profile.ts";
import { type Candidate, pathsWithin } from "../estimator.ts";
import type { Job } from "../job.ts";
import { simulate } from "../paths.ts";
import { workPerPath } from "../stream.ts";
import { type Bump, bumped, pathwise } from "./estimators.ts";
import { withTodayChecked } from "./today.ts";

export interface Greeks extends GreekValues {
  standardErrors: GreekValues;
}

/** Of a standard deviation at maturity. A smaller bump is noisier, and a larger one more biased. */
const BUMP = 0.05;
/** The hedge, which is large beside its noise, and bumps of many assets take fewer paths than the price, down to this. */
const FEWEST_PATHS = 4096;

/** The mean size of the surplus's move by maturity, in the model's unit. A strategy may hold far less than the limits. */
async function reachOf(job: Job, { choose }: Candidate): Promise<number> {
  const { model } = job;
  const { end } = simulate(model, choose, 256, job.random("choosing"), { varianceReduction: false });
  const [moves] = await evaluate(await job.device(), [end.surplus.sub(model.contract.start(1).surplus).abs().mean()]);
  return moves![0]! || 1;
}

function bumpsOf({ terms, model }: Job, reach: number, position: readonly number[]) {
  const { assets } = terms;
  const [deviations, perAccount] = [deviationsOf(terms), surplusPerAccount(terms) / model.unit];
  /** Moves one input, and the account with it. */
  const shift = (input: number, size: number, account = 0): number[] =>
    range(2 * assets.length)
      .map((i) => (i === input ? size : 0))
      .concat(account * perAccount);
  const central = (up: number[], size: number): Bump => ({ up, down: up.map((value) => -value), span: 2 * size });
  const shares = deviations.map((deviation) => clamp(BUMP * deviation, 1e-4, 0.02));
  const bySpot = (held: readonly number[]): Bump[] =>
    assets.map(({ spot }, i) => central(shift(i, shares[i]!, (held[i] ?? 0) * spot * shares[i]!), spot * shares[i]!));
  const vega = assets.map(({ volatility }, i) => {
    const rise = Math.max(shares[i]!, 0.01) * (volatility || 0.01);
    const fall = Math.min(rise, volatility);
    return { up: shift(assets.length + i, rise), down: shift(assets.length + i, -fall), span: rise + fall };
  });
  // The step must outlast the rounding of a large surplus.
  const step = Math.max(BUMP * reach, (2 ** -13 * Math.abs(initialSurplus(terms))) / model.unit) / perAccount;
  return { greeks: [...bySpot([]), ...vega, central(shift(-1, 0, step), step)], hedge: bySpot(position) };
}

/** The same trade, with today's choice made. */
function holding(terms: Terms, position: readonly number[]): Terms {
  return terms.position ? terms : { ...terms, position, startingPosition: position, dates: (terms.dates as number[]).slice(1) };
}

export async function simulateGreeks(
  job: Job,
  given: Candidate,
  result: { paths: number; position: number[] },
): Promise<Greeks> {
  const { terms, model, options } = job;
  const candidate = { ...given, choose: await withTodayChecked(job, given, result.paths) };
  const estimator = model.hasHoldFormula && candidate.mayBeFrozen ? pathwise : bumped;
  const reach = estimator === bumped ? await reachOf(job, candidate) : 1;
  const bumps = bumpsOf(job, reach, result.position);
  const isLimited = estimator === bumped && !options.paths && !options.tolerance;
  const work = 2 * bumps.greeks.length * workPerPath(model, candidate.work);
  const paths = Math.min(result.paths, isLimited ? pathsWithin(work, FEWEST_PATHS) : Infinity);
  const reporter = (from: number, share: number) => (fraction: number) =>
    job.report({ stage: "greeks", method: candidate.method, fraction: from + share * fraction });

  const greeks = await estimator(job, {
    terms,
    candidate,
    reach,
    bumps: bumps.greeks,
    paths,
    onProgress: reporter(0, 0.75),
  });
  const hedge = await estimator(job, {
    terms: holding(terms, result.position),
    candidate,
    reach,
    bumps: bumps.hedge,
    paths: Math.min(paths, Math.max(FEWEST_PATHS, Math.ceil(paths / 4))),
    onProgress: reporter(0.75, 0.25),
  });
  const { assets } = model;
  const pick = (part: keyof Estimate): GreekValues => {
    const values = greeks.map((estimate) => estimate[part]);
    return {
      delta: values.slice(0, assets),
      vega: values.slice(assets, -1),
      account: values.at(-1)!,
      hedge: hedge.map((estimate) => estimate[part]),
    };
  };
  return { ...pick("mean"), standardErrors: pick("standardError") };
}
