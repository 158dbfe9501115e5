// A first guess at the value under the standard payoff: for each side of the limits, the Black-Scholes value of keeping
// one lognormal asset until maturity. That asset stands in for all those that the holder may switch between.

import { scalar, stack, type Tensor, type Tensors } from "../../engine/internals.ts";
import { column, list } from "../base/tables.ts";
import { exerciseAt, hasEarlyExercise, periodsOf } from "../trade/account.ts";
import type { State } from "../contract/units.ts";
import { standInFor } from "../simulation/basket.ts";
import { holdValues, timeValue } from "../simulation/hold.ts";
import type { Model } from "../simulation/model.ts";
import { bestCorner, patternsOf } from "./corners.ts";
import { FLOOR, periodShareAt, type Sizes, smoothMaximum, squash } from "./sizes.ts";

export function hasFirstGuess({ custom, market, contract }: Model): boolean {
  return !custom.payoff && !custom.contract && market.isMartingale && !contract.isIdle;
}

/** Whether the value less the payoff is the same at opposite surpluses. */
export function isEven({ isSymmetric, contract, terms }: Model): boolean {
  return isSymmetric && !contract.remembers && !hasEarlyExercise(terms);
}

/** Where the value is even, the same state at −|surplus|. The networks then learn each lesson once. */
export function folded(model: Model, state: State): State {
  return isEven(model) ? { ...state, surplus: state.surplus.abs().neg() } : state;
}

/** [paths]: the time value of the best single position to keep until maturity, leaving out any fees. */
export function bestHoldValue(model: Model, state: State, step: Tensor): Tensor {
  if (model.contract.actions.isSimultaneous) return bestCorner(model, state, step).value;
  return holdValues(model, state, step).max([0, 1]);
}

/** The holdings that one guess stands for: the `level` 0 or 1 of the limits, in one `asset` or in any. */
interface Piece {
  level: number;
  asset?: number;
}

/** Two assets may be so unlike that no blend of them will do, so each gets its own. More would cost too much. */
export function piecesOf(model: Model): Piece[] {
  const { assets, contract, market } = model;
  if (!hasFirstGuess(model)) return [];
  const isApart = assets === 2 && !contract.actions.isSimultaneous;
  // Of two opposite positions in a lognormal asset, the long one is the better when the surplus is negative.
  const levels = isEven(model) && market.isLognormal && !contract.actions.isSimultaneous ? [1] : [0, 1];
  return levels.flatMap((level) => (isApart ? [0, 1].map((asset) => ({ level, asset })) : [{ level }]));
}

/**
 * [holdings, paths] each: one for each asset, or under simultaneous limits for each good corner. Keeping it adds
 * drift + exposure·(M − 1) to the surplus, for a lognormal M with mean 1 and that log-deviation.
 */
function holdingsAt(level: number, model: Model, state: State, step: Tensor, deviations: Tensor): Tensor[] {
  const { terms, contract, market } = model;
  const carry = contract.carryToMaturity(step);
  function keeping(signs?: number[]): [exposure: Tensor, drift: Tensor] {
    const units = terms.limits.map((pair, i) => pair[signs && signs[i]! < 0 ? 1 - level : level]!);
    const atRisk = column(contract.units.holdingOf(units))
      .mul(state.spots)
      .mul(carry?.cost ?? 1);
    const exposure = atRisk.mul(carry?.forward ?? 1);
    return [exposure, exposure.sub(atRisk)];
  }
  if (!contract.actions.isSimultaneous) return [...keeping(), deviations];
  const corners = patternsOf(terms).map((signs) => {
    const [exposures, drifts] = keeping(signs);
    const { exposure, deviation } = standInFor(market, exposures, deviations);
    return [exposure, drifts.sum(0), deviation];
  });
  return [0, 1, 2].map((part) => stack(corners.map((corner) => corner[part]!)));
}

/** The most that exercise after this date adds to a large surplus: a share of it, and an amount. */
function bestExerciseAfter({ terms, unit }: Model, step: Tensor): Tensors<"gain" | "shift"> {
  const [gains, shifts] = [[0], [0]];
  for (const { start, mayExercise } of periodsOf(terms).slice(1).reverse()) {
    const { scale, shift } = mayExercise ? exerciseAt(terms, start) : { scale: 1, shift: 0 };
    gains.push(Math.max(gains.at(-1)!, scale - 1));
    shifts.push(Math.max(shifts.at(-1)!, shift / unit));
  }
  return { gain: list(gains.reverse()).gather(step), shift: list(shifts.reverse()).gather(step) };
}

export const ADJUSTMENTS = 4;

/** The value less the payoff, with the network's corrections. `spread` takes the market's lanes to the state's. */
type Guess = (state: State, corrections: Tensors<"line" | "curve">, spread: (tensor: Tensor) => Tensor) => Tensor;

/** For the market of `today`. The network may `favour` some assets, and gives the adjustments, [paths] each. */
export function firstGuess(
  model: Model,
  { level, asset }: Piece,
  today: State,
  step: Tensor,
  { temperature, reach, deviations }: Sizes,
  favour: Tensor,
  [size, skewness, shift, slope]: Tensor[],
): Guess {
  /** What a correction of 1 adds at the money, as a share of the reach. */
  const GAIN = 0.05;
  const { contract, terms } = model;
  const part = (rows: Tensor): Tensor => (asset === undefined ? rows : rows.slice(asset, asset + 1));
  const [exposures, drifts, widths] = holdingsAt(level, model, today, step, deviations).map(part) as [
    Tensor,
    Tensor,
    Tensor,
  ];
  const risks = exposures.abs().mul(widths);
  // At the money, a holding is worth about 0.4 of its risk, and half of its drift.
  const logWorths = drifts.abs().mulAdd(1.25, risks).add(FLOOR).log();
  const scores = contract.actions.isSimultaneous ? logWorths : part(favour).mulAdd(temperature, logWorths);
  const weights = scores.div(temperature).softmax(0);
  const mean = (values: Tensor): Tensor => weights.mul(values).sum(0);
  // The chance to switch later makes the best of several worth more than their mean.
  const switching = smoothMaximum(scores, temperature).sub(mean(scores)).mul(periodShareAt(model, step).subFrom(1));
  const risk = mean(risks).mul(squash(size!.mul(0.2)).add(switching).exp());
  // A short position has the opposite skew. With its sign, the deviation can pass smoothly from one to the other.
  const width = part(deviations).mean(0);
  const skew = squash(skewness!.mul(0.5)).mulAdd(width, mean(exposures.sign().mul(widths)));
  const deviation = skew.abs().add(1e-5);
  const exposure = skew.less(0).select(risk.neg(), risk).div(deviation);

  // Only drift, fees and exercise move the value far from the money, so they set the size of the adjustments there.
  const exercise = bestExerciseAfter(model, step);
  const bias = mean(drifts.abs())
    .add(reach.div(width.add(FLOOR)).mul(scalar(terms.tradingCost)))
    .add(exercise.gain.mulAdd(reach, exercise.shift));
  const drift = shift!.mul(0.5).mulAdd(bias, mean(drifts));
  const factor = slope!.mulAdd(0.5, 1).mulAdd(exercise.gain, 1);

  return (state, { line, curve }, spread) => {
    const { surplus } = folded(model, state);
    const centre = surplus.add(spread(drift));
    // What the next fee will be depends on what is held.
    const expected = contract.remembers ? line.mulAdd(spread(bias), centre) : centre;
    const kept = timeValue(expected, spread(exposure), spread(deviation)).add(expected.relu()).mul(spread(factor));
    // Far from the money the guess is exact, and the correction fades out.
    const fading = centre
      .div(spread(reach))
      .square()
      .mulAdd(1 / 16, 1)
      .reciprocal();
    return curve.mul(fading.square().mul(fading)).mulAdd(spread(reach.mul(GAIN)), kept.sub(surplus.relu()));
  };
}
