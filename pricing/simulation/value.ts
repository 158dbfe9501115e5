// A value function for any market and payoff. One small network describes each asset; the descriptions are pooled;
// and a second network turns the pool into the coefficients of a curve in the surplus. The networks never see the
// surplus, so one pass serves every surplus and every action that meet the same market.

import { concat, constant, type Random, stack, type Tensor, type Tensors, variable } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { initMlp, mlp } from "../../rl/index.ts";
import { blend } from "../base/interpolation.ts";
import { hasEarlyExercise } from "../trade/account.ts";
import type { State } from "../contract/units.ts";
import { type StandIn, standInFor } from "./basket.ts";
import { timeValue } from "./hold.ts";
import type { Model } from "./model.ts";
import { FLOOR, squash, type StateScales, stateScales } from "./state-scales.ts";
import { exerciseGainOf, isEven, isIdle, type Piece, piecesOf } from "./value-pieces.ts";

/**
 * The value of a state less `contract.payoff(state)`, for a holder who does not exercise on this date. The surplus
 * may be [rows, paths], for several at once, and the result has its shape.
 */
export type ValueFunction = (state: State, step: Tensor) => Tensor;

const WIDTHS = { identity: 2, asset: 16, pool: 32 };
/** A bump has a height, a centre and a width. Each one's first centre, and the logarithm of its first width, in moves. */
const BUMPS = [
  { centre: -0.15, width: 0.5 },
  { centre: 0.15, width: 1.2 },
];
/** What an output of 1 adds, as a share of how far the surplus can still move. */
const GAIN = 0.05;
/** The standard normal's means over four equally likely ranges. */
const QUARTERS = [-1.27, -0.32, 0.32, 1.27];

/** Whether the value less the payoff falls to 0 far from the money. */
function fades({ terms, custom, market }: Model): boolean {
  const isFree = terms.tradingCost === 0 && !hasEarlyExercise(terms);
  return isFree && terms.accrual === "self-financing" && market.isMartingale && !custom.payoff;
}

interface Scales extends StateScales {
  /** [paths]: about how far apart two assets' log-risks may be, for the holder still to switch between them. */
  temperature: Tensor;
  /** [assets, paths]: the logarithm of each asset's risk over a smooth maximum of the risks, which `scale` follows. */
  logRisks: Tensor;
}

function smoothMaximum(logarithms: Tensor, temperature: Tensor): Tensor {
  return logarithms.div(temperature).logSumExp(0).mul(temperature);
}

/** The true value has no kink where the riskiest asset changes, unless a position is taken for the last period. */
function smoothScales(model: Model, state: State, step: Tensor): Scales {
  /** How far a year moves the logarithm of a random volatility, roughly. */
  const VOLATILITY_MOVE = 0.3;
  const scales = stateScales(model, state, step);
  const undecided = isIdle(model) ? 1 : scales.clocks[1].square().subFrom(1).relu().sqrt();
  const ofVolatility = model.market.hasRandomVolatility
    ? model.market.timesAt(step).left.sqrt().mul(VOLATILITY_MOVE)
    : 0;
  const later = scales.deviations.mean(0).add(ofVolatility).mul(undecided);
  const temperature = squash(later).mulAdd(0.55, 0.002);
  const logRisks = scales.risks.maximum(FLOOR).log();
  const top = model.contract.actions.isSimultaneous ? constant(0) : smoothMaximum(logRisks, temperature);
  return { ...scales, temperature, logRisks: logRisks.sub(top), scale: scales.scale.mul(top.relu().exp()) };
}

/** [features, assets, paths], and the rows [paths] that are common to the assets. */
function describe(model: Model, state: State, step: Tensor, scales: Scales): [Tensor, Tensor[]] {
  const { contract, market, custom } = model;
  const { logRisks, temperature, deviations, clocks, scale } = scales;
  const inPeriod = market.deviations(state, step, "period");
  const own = [
    scales.risks.mulAdd(4, -3),
    logRisks.div(temperature.mul(2)).exp().mulAdd(3, -1),
    squash(deviations.mul(3)).mulAdd(4, -1.5),
    squash(inPeriod.div(deviations.add(FLOOR)).sub(clocks[1]).mul(4)),
  ];
  if (custom.payoff || custom.market) own.push(squash(state.spots.maximum(FLOOR).log().mul(2)).mul(3));
  if (market.hasRandomVolatility) {
    const [now, today] = [state, market.start(1)].map((at) => market.volatilities(at, step, "period").add(FLOOR));
    own.push(squash(now!.div(today!).log()).mul(4));
  }
  if (state.held) own.push(state.held.div(contract.largestHoldings.add(FLOOR)));
  const common = [
    clocks[0].mulAdd(3, -2),
    clocks[1].mulAdd(3, -1.5),
    squash(deviations.mean(0).mul(3)).mulAdd(4, -1.5),
  ];
  if (!fades(model)) common.push(squash(scale.div(clocks[0].add(FLOOR))).mulAdd(6, -3));
  if (hasEarlyExercise(model.terms)) common.push(squash(exerciseGainOf(model, step).mul(10)).mul(3));
  if (custom.payoff) common.push(squash(contract.payoff(state, step)).mul(3));
  if (state.switchesLeft) common.push(state.switchesLeft.add(1).reciprocal().mulAdd(3, -1));
  const paths = [state.spots.shape[1]!];
  return [
    stack([...own, ...common].map((row) => row.broadcastTo(state.spots.shape))),
    common.map((row) => row.broadcastTo(paths)),
  ];
}

/** Σ coefficientₖ·Tₖ(x), by Clenshaw's recurrence. */
function chebyshev(coefficients: Tensor[], x: Tensor): Tensor {
  const twice = x.add(x);
  let [later, last] = [constant(0), coefficients.at(-1)!];
  for (const coefficient of coefficients.slice(1, -1).reverse()) {
    [later, last] = [last, twice.mulAdd(last, coefficient.sub(later))];
  }
  return x.mulAdd(last, coefficients[0]!.sub(later));
}

/**
 * The best position flips near an expected surplus `z` of 0, which shapes the value on the scale of one period's
 * `move`. That is too fine for the series, so the network also places bumps there. Both are shares of the whole scale.
 */
function bumpsAt(z: Tensor, move: Tensor, rows: Tensor[]): Tensor {
  const bumps = BUMPS.map((first, i) => {
    const [height, centre, width] = rows.slice(3 * i);
    const sharpness = squash(width!).mulAdd(1.5, -first.width).exp().div(move);
    const distance = z.mulAdd(sharpness, centre!.add(first.centre));
    return distance
      .mulAdd(distance, 1)
      .reciprocal()
      .square()
      .mul(height!.mul(move).mul(2 * GAIN));
  });
  return bumps.reduce((sum, bump) => sum.add(bump));
}

/** One lognormal asset that stands in for a piece. `scores` [assets, paths] favour some of its assets. */
function standInOf(model: Model, { exposure, drift }: Piece, scales: Scales, scores: Tensor) {
  const { deviations, temperature, clocks } = scales;
  const share = clocks[1].square();
  const risks = exposure.mul(deviations);
  const logRisks = risks.abs().add(1e-30).log();
  if (model.contract.actions.isSimultaneous) {
    return { ...standInFor(model.market, exposure, deviations), drift: drift.sum(0) };
  }
  // This period's choice is the riskiest asset as it stands. Later ones have a chance to switch.
  const adjusted = scores.mul(0.2).mulAdd(share.subFrom(1.2), logRisks);
  const weights = adjusted.div(temperature).softmax(0);
  const mean = (values: Tensor): Tensor => weights.mul(values).sum(0);
  const deviation = mean(deviations).add(FLOOR);
  const risk = blend(smoothMaximum(adjusted, temperature), logRisks.max(0), share).exp().mul(mean(risks).sign());
  return { exposure: risk.div(deviation), deviation, drift: mean(drift) };
}

/** The value of keeping a stand-in, less the payoff, with the network's adjustments. */
function keptValue(
  model: Model,
  surplus: Tensor,
  step: Tensor,
  scale: Tensor,
  { exposure, deviation, drift }: StandIn & Tensors<"drift">,
  [size, width, shift, slope]: Tensor[],
): Tensor {
  const widening = squash(width!.mul(0.5)).exp();
  const resized = exposure.mul(squash(size!.mul(0.2)).exp()).div(widening);
  const timeValueAt = (mean: Tensor): Tensor => timeValue(mean, resized, deviation.mul(widening));
  if (fades(model)) return timeValueAt(surplus);
  const expected = surplus.add(shift!.mul(scale).mulAdd(GAIN, drift));
  const factor = slope!.mulAdd(0.02, exerciseGainOf(model, step).add(1));
  return timeValueAt(expected).add(expected.relu()).mul(factor).sub(surplus.relu());
}

/** The same for a user's payoff, which has no formula: its mean over a few moves of the surplus, or else the spots. */
function smoothedPayoff(
  model: Model,
  state: State,
  step: Tensor,
  scales: Scales,
  [size, width, shift, slope]: Tensor[],
): Tensor {
  const { contract } = model;
  const { scale, deviations, logRisks } = scales;
  const [reach, deviation] = [squash(width!).add(1), deviations.mean(0)];
  // The spots rise by as much as the smooth maximum of the risks is above the largest.
  const rise = squash(shift!.mul(0.5)).mul(deviation).sub(logRisks.max(0).maximum(-2));
  const moved = QUARTERS.map((move) =>
    isIdle(model)
      ? contract.payoff(
          {
            ...state,
            spots: state.spots.mul(
              reach
                .mul(0.6 * move)
                .mulAdd(deviation, rise)
                .exp(),
            ),
          },
          step,
        )
      : contract.payoff({ ...state, surplus: reach.mul(scale).mulAdd(move, state.surplus) }),
  );
  const [smoothed, payoff] = [moved.reduce((sum, next) => sum.add(next)).div(4), contract.payoff(state)];
  const share = isIdle(model) ? 1 : size!.add(1);
  return smoothed.sub(payoff).mulAdd(share, smoothed.mul(slope!.mul(0.2)));
}

type Network = (name: string, input: Tensor, sizes: number[]) => Tensor;

/** `identities` are learned features, [rows, assets, 1], for what sets each asset apart, such as its correlations. */
function valueWith(model: Model, identities: Tensor, network: Network): ValueFunction {
  /** Chebyshev terms in the correction that fades away from the money, and in the one that does not. */
  const FADING_TERMS = 7;
  const LASTING_TERMS = 5;
  /** Outputs that adjust a first guess: its size, its width, where it is centred, and its slope. */
  const ADJUSTMENTS = 4;
  const { custom } = model;
  return (state, step) => {
    const market = { ...state, surplus: constant(0, [state.spots.shape[1]!]) };
    const scales = smoothScales(model, market, step);
    const { scale, clocks } = scales;
    const pieces = piecesOf(model, market, step);
    const [features, common] = describe(model, market, step, scales);
    const inputs = concat([features, identities.broadcastTo([WIDTHS.identity, ...state.spots.shape])]);
    const described = network("value.asset", inputs, [WIDTHS.asset, WIDTHS.asset + pieces.length]);
    const traits = described.slice(0, WIDTHS.asset).mul(4);
    const standIns = pieces.map((piece, i) => standInOf(model, piece, scales, described.gather(WIDTHS.asset + i)));
    const pools = [1, 3].map((spread) =>
      traits.mul(scales.logRisks.div(scales.temperature.mul(spread)).softmax(0)).sum(1),
    );
    const shares = standIns.map(({ exposure, deviation }) => exposure.mul(deviation).div(scale).mul(2));
    const pool = concat([stack([...common, ...shares]), ...pools]);

    const firstTerm = ADJUSTMENTS + 3 * BUMPS.length;
    const count = firstTerm + FADING_TERMS + (fades(model) ? 0 : LASTING_TERMS);
    const heads = isIdle(model) ? 1 : pieces.length;
    // In the last period a holding's formula is already exact.
    const isExact = fades(model) && model.hasHoldFormula && !model.contract.actions.isSimultaneous;
    const outputs = network("value.pool", pool, [WIDTHS.pool, WIDTHS.pool, heads * count]).mul(
      isExact ? clocks[1].square().subFrom(1) : 1,
    );

    const surplus = isEven(model) ? state.surplus.abs().neg() : state.surplus;
    const z = surplus.mul(scale.reciprocal()).clamp(-1e6, 1e6);
    const u = z.div(z.mulAdd(z, 6).sqrt());
    const envelope = u.square().subFrom(1).pow(3);
    const x = isEven(model) ? u.mulAdd(2, 1) : u;

    const values = range(heads).map((head) => {
      const rows = range(count).map((row) => outputs.gather(head * count + row));
      const [adjustments, terms] = [rows.slice(0, ADJUSTMENTS), rows.slice(firstTerm).map((row) => row.mul(GAIN))];
      const move = shares[head]!.abs().mulAdd(0.5, 0.05).mulAdd(clocks[1], FLOOR);
      const bumps = bumpsAt(z.add(standIns[head]!.drift.div(scale)), move, rows.slice(ADJUSTMENTS));
      const fading = chebyshev(terms.slice(0, FADING_TERMS), x).mulAdd(envelope, bumps);
      const correction = fades(model) ? fading : fading.add(chebyshev(terms.slice(FADING_TERMS), x));
      const guess = custom.payoff
        ? smoothedPayoff(model, state, step, scales, adjustments)
        : keptValue(model, surplus, step, scale, standIns[head]!, adjustments);
      return correction.mulAdd(scale, guess);
    });
    return values.reduce((best, value) => best.maximum(value));
  };
}

export function networkValue(model: Model, parameters: Tensors): ValueFunction {
  return valueWith(model, parameters["value.identities"]!, (name, input) => mlp(name, parameters, input));
}

/** New variables, named `value.…`. Tracing the function once gives their sizes. */
export function initValue(model: Model, random: Random): Tensors {
  const identities = variable([WIDTHS.identity, model.assets, 1]);
  const parameters = { "value.identities": identities };
  valueWith(model, identities, (name, input, sizes) =>
    mlp(name, Object.assign(parameters, initMlp(name, [input.shape[0]!, ...sizes], random)), input),
  )(model.contract.start(1), constant(0, [], "uint32"));
  return parameters;
}
