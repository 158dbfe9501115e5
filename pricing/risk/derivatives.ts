// First and second derivatives by the inputs: from the backward pass where each path's value is smooth and the choices may
// be frozen, and otherwise from revaluing.

import { clamp } from "../base/numbers.ts";
import type { Estimate } from "../base/statistics.ts";
import { initialSurplus, surplusPerAccount } from "../trade/account.ts";
import { type Curve, timesBefore } from "../trade/curve.ts";
import { ifPossible, type Input, type Shock } from "../trade/shock.ts";
import { deviationsOf } from "../market/profile.ts";
import type { Candidate, Regret } from "../simulation/estimator.ts";
import { type Directions, directionsOf, slopesAt } from "./gradient.ts";
import {
  NO_CHANGE,
  type Revaluation,
  type Revaluer,
  revaluerOf,
  roundingOf,
  type Samples,
  weightedSum,
} from "./revaluer.ts";

export interface Request extends Revaluation {
  /** In standard deviations at maturity, or the like. A smaller one is noisier, and a larger one more biased. */
  bump: number;
  /** For the inputs that the backward pass covers. */
  directions: Directions;
}

/** Large beside the noise of a simulation. */
export const WIDE_BUMP = 0.15;

/** A user's contract or payoff may jump, and under Heston the backward pass is very noisy. */
export function mayDifferentiate({ job, source }: Pick<Request, "job" | "source">): boolean {
  return typeof source === "object" && Boolean(source.mayBeFrozen) && job.model.hasHoldFormula && !job.custom.contract;
}

/** An input's bump. */
function sizeOf({ job, bump, reach }: Omit<Request, "directions">, input: Input): number {
  const { terms } = job;
  const { assets, dates, maturity } = terms;
  const [kind, ...numbers] = input.split(" ");
  const [i, j] = numbers.map(Number) as [number, number];
  switch (kind) {
    case "spot":
    case "jump":
      return clamp(bump * deviationsOf(terms)[i]!, 1e-4, 0.1);
    case "volatility":
    case "pillar":
      return 0.2 * bump * Math.max((assets[i]!.quoted.volatility as Curve)[j]?.value ?? assets[i]!.volatility, 0.01);
    case "correlation":
      return bump * clamp(1 - Math.abs(terms.correlation[i]![j]!), 0.2, 0.7);
    case "rate":
      return (bump * 0.05) / Math.max(maturity, 1);
    case "account":
      // It must outlast the rounding of a large surplus.
      return (
        Math.max(bump * reach * job.model.unit, 2 ** -13 * Math.abs(initialSurplus(terms))) / surplusPerAccount(terms)
      );
    default: {
      // It stays within the first period, and the first stretch of every curve.
      const first = dates === "continuous" ? maturity / 12 : (dates.find((date) => date > 0) ?? maturity);
      return (
        bump * timesBefore(first, ...assets.flatMap((asset) => [asset.volatilityCurve ?? 0, asset.yieldCurve ?? 0]))[0]!
      );
    }
  }
}

/** For derivatives by any of these `inputs`. */
export async function requestFor(revaluation: Revaluation, bump: number, inputs: Input[]): Promise<Request> {
  const request = { ...revaluation, bump };
  const stepOf = (input: Input): number => (5e-6 * sizeOf(request, input)) / bump;
  return {
    ...request,
    directions: mayDifferentiate(request) ? await directionsOf(request.job, inputs, stepOf) : new Map(),
  };
}

/** A weighted sum of slopes by `input` from the backward pass. */
function sumOfSlopes(request: Request, input: Input, parts: [number, Samples][]): Estimate {
  return weightedSum(parts, (roundingOf(request) * request.bump) / sizeOf(request, input));
}

/** From a derivative by these inputs, one by money in place of any shares of a spot. `bias` is a share of it. */
function inMoney({ job }: Request, { mean, standardError }: Estimate, inputs: Input[], bias = 0): Estimate {
  const spots = inputs.map((input) =>
    /^(spot|jump)/.test(input) ? job.terms.assets[Number(input.slice(5))]!.spot : 1,
  );
  const unit = spots.reduce((product, spot) => product * spot);
  return { mean: mean / unit, standardError: Math.hypot(standardError, bias * mean) / unit };
}

/** A central difference is off by about this share of itself. */
const truncationOf = ({ bump }: Request): number => bump ** 2 / 6;

/** At 0, of the parabola through 0 and two more points. It is not a number if no pair can be priced. */
async function slopeByBumps(request: Request, change: Revaluer, input: Input): Promise<Estimate> {
  /** In bumps. Where one leaves what can be priced, as a correlation above 1 does, the next pair is tried. */
  // prettier-ignore
  const POINTS = [[-1, 1], [-0.25, 0.25], [2, 4], [-2, -4], [0.1, 0.2], [-0.1, -0.2]] as const;
  const size = sizeOf(request, input);
  const part = (at: number, other: number): [number, Shock] => [
    other / (at * (other - at) * size),
    { [input]: at * size },
  ];
  for (const [first, second] of POINTS) {
    const slope = await ifPossible(() => change(part(first, second), part(second, first)));
    if (slope) return inMoney(request, slope, [input], truncationOf(request));
  }
  return { mean: NaN, standardError: NaN };
}

const isAlike = (a: Input, b: Input): boolean => a.split(" ")[0] === b.split(" ")[0];

/** The slopes of the strategy's value with its choices frozen, or else those of its `regret`. */
async function slopesByGradient(
  request: Request,
  inputs: Input[],
  share: number,
  regret?: Regret,
  frozen?: Estimate[],
) {
  /** The standard error that will do, as a share of the largest frozen slope of its kind. */
  const TOLERANCE = 0.004;
  /** The regret comes from V and from one deviation at a time, so this share of it counts as an error. */
  const DOUBT = 0.25;
  const estimatesOf = (samples: Samples[]): Estimate[] =>
    inputs.map((input, i) =>
      inMoney(request, sumOfSlopes(request, input, [[1, samples[i]!]]), [input], regret && DOUBT),
    );
  const isEnough = (samples: Samples[]): boolean =>
    estimatesOf(samples).every(({ standardError }, i, slopes) =>
      (frozen ?? slopes).some(
        ({ mean }, j) => isAlike(inputs[j]!, inputs[i]!) && standardError <= TOLERANCE * Math.abs(mean),
      ),
    );
  return estimatesOf((await slopesAt(request, { inputs, regret, share, isEnough }, []))[0]!);
}

/** A backward pass takes at most this `share` of its usual work. */
export async function slopesBy(request: Request, inputs: Input[], share: number): Promise<Estimate[]> {
  /** Of the largest slope of its kind. A larger correction shows that the choices are too far off to be frozen. */
  const TRUSTED = 0.04;
  /** Likewise: the usual error where V itself misjudges a choice, which the regret cannot show. Measured on two assets. */
  const UNSEEN = 0.002;
  const [smooth, change] = [inputs.filter((input) => request.directions.has(input)), revaluerOf(request)];
  const frozen = smooth.length > 0 ? await slopesByGradient(request, smooth, share) : [];
  const regret = frozen[0] && (request.source as Candidate).regret;
  const corrections = regret ? await slopesByGradient(request, smooth, share, regret, frozen) : [];
  const [wide, closely] = [{ ...request, bump: WIDE_BUMP }, revaluerOf({ ...request, regret })];
  const slopes = [];
  for (const input of inputs) {
    const i = smooth.indexOf(input);
    const [slope, { mean, standardError } = NO_CHANGE] = [frozen[i], corrections[i]];
    const largest = Math.max(...frozen.map((other, j) => (isAlike(smooth[j]!, input) ? Math.abs(other.mean) : 0)));
    if (!slope) slopes.push(await slopeByBumps(request, change, input));
    // V knows how the value moves with a spot, but not with a volatility.
    else if (Math.abs(mean) > TRUSTED * largest && input.startsWith("spot")) {
      slopes.push(await slopeByBumps(wide, closely, input));
    } else {
      const error = Math.hypot(slope.standardError, standardError, regret ? UNSEEN * largest : 0);
      slopes.push({ mean: slope.mean + mean, standardError: error });
    }
  }
  return slopes;
}

type Curvature = (first: Input, second: Input) => Promise<Estimate>;

/** Each input takes two backward passes, so the cost grows with their number and not with its square. */
async function bumpingGradient(request: Request, inputs: Input[]): Promise<Curvature> {
  const bumps = inputs.flatMap((input) =>
    [1, -1].map((sign): [Input, number] => [input, sign * sizeOf(request, input)]),
  );
  const slopes = await slopesAt(request, { inputs, share: 0.7 / inputs.length }, bumps);
  const halfOf = (bumped: Input, other: Input): [number, Samples][] =>
    bumps.flatMap(([input, size], k) => (input === bumped ? [[1 / size / 4, slopes[k]![inputs.indexOf(other)]!]] : []));
  return async (first, second) => sumOfSlopes(request, first, [...halfOf(first, second), ...halfOf(second, first)]);
}

function bumpingValue(request: Request): Curvature {
  const change = revaluerOf(request);
  const bothWays = (weight: number, ...moved: Input[]): [number, Shock][] =>
    [1, -1].map((sign) => [weight, Object.fromEntries(moved.map((input) => [input, sign * sizeOf(request, input)]))]);
  return (first, second) => {
    const weight = 1 / sizeOf(request, first) / sizeOf(request, second);
    if (first === second) return change(...bothWays(weight, first));
    return change(
      ...bothWays(weight / 2, first, second),
      ...bothWays(-weight / 2, first),
      ...bothWays(-weight / 2, second),
    );
  };
}

/** Gives the second derivative by any two of the `inputs`. */
export async function curvatureBy(request: Request, inputs: Input[]): Promise<Curvature> {
  const isSmooth = inputs.every((input) => request.directions.has(input));
  const curvature = isSmooth ? await bumpingGradient(request, inputs) : bumpingValue(request);
  return async (...both) =>
    inMoney(request, await curvature(...(both.sort() as typeof both)), both, truncationOf(request));
}
