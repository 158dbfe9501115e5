// The Greeks of a simulated strategy.

import { evaluate, type Tensor } from "../../../engine/index.ts";
import { range } from "../../../engine/shape.ts";
import type { FurtherGreeks, GreekValues } from "../../base/greeks.ts";
import { clamp } from "../../base/numbers.ts";
import type { Estimate } from "../../base/statistics.ts";
import { initialSurplus, surplusPerAccount } from "../../trade/account.ts";
import { type Terms, volatilityCanFall } from "../../trade/trade.ts";
import { deviationsOf } from "../../market/profile.ts";
import { evenCountFrom } from "../../market/quasi-random.ts";
import { type Candidate, pathsWithin } from "../estimator.ts";
import type { Job } from "../job.ts";
import { Model } from "../model.ts";
import { simulate } from "../paths.ts";
import { workPerPath } from "../stream.ts";
import type { Today } from "../today.ts";
import { type Bump, bumped, pathwise } from "./estimators.ts";
import { withJumpAfterTrading, withPositionToday } from "./hedge.ts";

export interface Greeks extends GreekValues, Partial<FurtherGreeks> {
  standardErrors: GreekValues & Partial<FurtherGreeks>;
}

/** Of a standard deviation at maturity. A smaller bump is noisier, and a larger one more biased. */
const BUMP = 0.05;
/** The hedge, which is large beside its noise, and bumps of many assets take fewer paths than the price, down to this. */
const FEWEST_PATHS = 4096;
const UNCONTROLLED_PATHS = 2 ** 17;

/** The mean size of the surplus's move by maturity, in the model's unit. A strategy may hold far less than the limits. */
async function reachOf(job: Job, { choose }: Candidate): Promise<number> {
  const { model } = job;
  const { end } = simulate(model, choose, 256, job.random("choosing"), { varianceReduction: false });
  const [moves] = await evaluate(await job.device(), [end.surplus.sub(model.contract.start(1).surplus).abs().mean()]);
  return moves![0]! || 1;
}

/** Of each spot. */
function bumpSharesOf(terms: Terms): number[] {
  return deviationsOf(terms).map((deviation) => clamp(BUMP * deviation, 1e-4, 0.02));
}

/** How far each volatility is raised, and how far lowered: no further than leaves every period a variance. */
function volatilityBumpsOf(terms: Terms, width = 1): { rise: number; fall: number }[] {
  return bumpSharesOf(terms).map((share, i) => {
    const asset = terms.assets[i]!;
    const rise = width * Math.max(share, 0.01) * (asset.volatility || 0.01);
    return { rise, fall: volatilityCanFall(asset, rise) ? rise : 0 };
  });
}

type Bumps = Record<"greeks" | "hedge", Bump[]>;

function bumpsOf({ terms, model }: Job, reach: number, position: readonly number[], width: number): Bumps {
  const { assets } = model;
  const bumpOf = (inputs: number, input: number, rise: number, fall: number, span: number): Bump => {
    const shift = (size: number): number[] => range(inputs).map((i) => (i === input ? size : 0));
    return { up: shift(rise), down: shift(-fall), span, width };
  };
  const bySpot = (inputs: number): Bump[] =>
    bumpSharesOf(terms)
      .map((share) => width * share)
      .map((share, i) => bumpOf(inputs, i, share, share, 2 * share * terms.assets[i]!.spot));
  // As `Model` takes them: the spots, the volatilities and the surplus.
  const inputs = 2 * assets + 1;
  const vega = volatilityBumpsOf(terms, width).map(({ rise, fall }, i) =>
    bumpOf(inputs, assets + i, rise, fall, rise + fall),
  );
  // The step must outlast the rounding of a large surplus.
  const step = Math.max(BUMP * reach, (2 ** -13 * Math.abs(initialSurplus(terms))) / model.unit);
  const account = bumpOf(inputs, inputs - 1, step, step, (2 * step * model.unit) / surplusPerAccount(terms));
  return {
    greeks: [...bySpot(inputs), ...vega, { ...account, movesAccount: true }],
    hedge: bySpot(assets).map((bump, i) => ({ ...bump, movesAccount: position[i] !== 0 })),
  };
}

/** Whether each path's value has a derivative. A user's contract may jump, and a curve's √variance is steep near 0. */
function isSmooth({ model, terms, custom }: Job): boolean {
  const hasCurve = terms.assets.some(({ volatilityCurve }) => volatilityCurve);
  return model.hasHoldFormula && !custom.contract && !(hasCurve && volatilityBumpsOf(terms).some(({ fall }) => !fall));
}

/** The deltas and vegas whose standard errors are above the tolerance, and how many times. */
function noisyAmong(greeks: Estimate[], assets: number): { index: number; excess: number }[] {
  /** Of the largest delta, or vega. By default a bump with a larger standard error is taken again, on more paths. */
  const TOLERANCE = 0.005;
  return [0, assets].flatMap((first) => {
    const ofKind = greeks.slice(first, first + assets);
    const allowed = TOLERANCE * Math.max(...ofKind.map(({ mean }) => Math.abs(mean)));
    return ofKind
      .map(({ standardError }, i) => ({ index: first + i, excess: standardError / allowed }))
      .filter(({ excess }) => excess > 1);
  });
}

/** For each of `count` bumps that share the default budget of work. */
function mostPaths({ model }: Job, { work }: Candidate, count: number): number {
  return pathsWithin(2 * count * workPerPath(model, work), FEWEST_PATHS);
}

/** How to take each noisy one of `greeks` again, where the budget would at least halve its variance on `paths`. */
function retakesOf(
  job: Job,
  candidate: Candidate,
  greeks: Estimate[],
  paths: number,
  bumpsAt: (width: number) => Bumps,
): { index: number; bump: Bump; paths: number }[] {
  /**
   * Where the paths run out first, the bump is also this many times as wide. The variance comes from the paths whose
   * choices the bump changes, and falls in proportion to its width. Any wider, and the bias would outweigh that.
   */
  const WIDER = 3;
  const noisy = noisyAmong(greeks, job.model.assets);
  if (noisy.length === 0) return [];
  const [usual, wide] = [bumpsAt(1).greeks, bumpsAt(WIDER).greeks];
  const most = mostPaths(job, candidate, noisy.length);
  return noisy.flatMap(({ index, excess }) => {
    const needed = evenCountFrom(paths * excess ** 2);
    const more = Math.min(needed, most);
    // A volatility that cannot fall so far would give a one-sided difference, whose bias is much larger.
    const isWidened = needed > 2 * more && wide[index]!.down.some((shift) => shift !== 0);
    const bump = (isWidened ? wide : usual)[index]!;
    return more * bump.width < 2 * paths ? [] : [{ index, bump, paths: more }];
  });
}

export async function simulateGreeks(job: Job, given: Candidate, result: Today & { paths: number }): Promise<Greeks> {
  const { terms, model, options } = job;
  const candidate = { ...given, choose: given.amongTies ?? given.choose };
  const estimator = candidate.mayBeFrozen && isSmooth(job) ? pathwise : bumped;
  const reach = estimator === bumped ? await reachOf(job, candidate) : 1;
  const bumpsAt = (width: number) => bumpsOf(job, reach, result.position, width);
  const bumps = bumpsAt(1);
  const isLimited = estimator === bumped && !options.paths && !options.tolerance;
  // The bumps do without a control of the strategy's own, and so need more paths than its price did.
  const usual = candidate.control && !options.paths ? Math.max(result.paths, UNCONTROLLED_PATHS) : result.paths;
  const paths = Math.min(usual, isLimited ? mostPaths(job, candidate, bumps.greeks.length) : Infinity);
  const reporter = (from: number, share: number) => (fraction: number) =>
    job.report({ stage: "greeks", method: candidate.method, fraction: from + share * fraction });

  const wanted = { scenarioOf: (shift: Tensor) => ({ model: new Model(terms, job.custom, shift) }), candidate, reach };
  const greeks = await estimator(job, { ...wanted, bumps: bumps.greeks, paths, onProgress: reporter(0, 0.4) });
  const retakes = isLimited ? retakesOf(job, candidate, greeks, paths, bumpsAt) : [];
  for (const [done, { index, bump, paths: more }] of retakes.entries()) {
    const onProgress = reporter(0.4 + (0.35 * done) / retakes.length, 0.35 / retakes.length);
    greeks[index] = (await estimator(job, { ...wanted, bumps: [bump], paths: more, onProgress }))[0]!;
  }
  // After exercise there is nothing left to hedge.
  const hedge = result.exercise
    ? bumps.hedge.map(() => ({ mean: 0, standardError: 0 }))
    : await estimator(job, {
        scenarioOf: (jump) => withJumpAfterTrading(model, jump),
        candidate: { ...candidate, choose: withPositionToday(candidate.choose, result.position) },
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
