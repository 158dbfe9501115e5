// Heston's model by Andersen's quadratic-exponential scheme (2008), with his martingale correction. The variance is
// drawn from a non-negative law with the exact mean and variance, and each sub-step's growth has mean exactly 1.
// A Black-Scholes asset among Heston ones is the case with no mean reversion and no vol of vol.

import { scan, type Tensor, type Tensors } from "../../engine/internals.ts";
import { column, columns } from "../base/tables.ts";
import { periodsOf } from "../trade/account.ts";
import type { Heston, Terms } from "../trade/trade.ts";
import { lognormal } from "./black-scholes.ts";
import { brownianBridge } from "./lattice.ts";
import type { BuiltInModel } from "./model.ts";

const CONSTANT_VARIANCE: Heston = { meanReversion: 0, longRunVolatility: 0, volOfVol: 0, correlation: 0 };
/** The variance's squared coefficient of variation, ψ, above which its law is exponential with a mass at 0. */
const SWITCH = 1.5;
const TINY = 1e-15;

/** Sub-steps in every period: at least 32 a year and 16 in all, and more where the variance moves fast. */
export function subStepsOf(terms: Terms): number {
  const models = terms.assets.flatMap(({ heston }) => heston ?? []);
  if (models.length === 0 || terms.maturity === 0) return 1;
  const speeds = models.map(({ meanReversion, volOfVol }) => Math.max(4 * meanReversion, 32 * volOfVol));
  const perYear = Math.max(32, 16 / terms.maturity, ...speeds);
  const longest = periodsOf(terms).reduce((most, { start, end }) => Math.max(most, end - start), 0);
  return Math.max(1, Math.ceil(longest * perYear - 1e-9));
}

/** The time at which the spot's variance becomes infinite (Andersen and Piterbarg, 2007), which may be never. */
function explosionTimeOf({ meanReversion, volOfVol, correlation }: Heston): number {
  const chi = 2 * correlation * volOfVol - meanReversion;
  const discriminant = chi ** 2 - 2 * volOfVol ** 2;
  const root = Math.sqrt(Math.abs(discriminant));
  if (discriminant < 0) return (2 * Math.atan2(root, chi)) / root;
  if (chi <= 0) return Infinity;
  return root === 0 ? 2 / chi : Math.log((chi + root) / (chi - root)) / root;
}

/** Whether a spot's variance is infinite by maturity, or well on its way there. */
export function spotVarianceMayBeInfinite({ assets, maturity }: Terms): boolean {
  return assets.some(({ heston }) => heston && maturity > explosionTimeOf(heston) / 2);
}

/** The next variance, and `weight`·(its surprise)/volOfVol less the logarithm of that term's exponential moment. */
interface Draw {
  variance: Tensor;
  logGrowth: Tensor;
}

interface Moments {
  mean: Tensor;
  /** The standard deviation over the mean, for a vol of vol of 1. Dividing it out keeps a vol of vol of 0 finite. */
  spread: Tensor;
  volOfVol: Tensor;
}

/** variance = mean·(1 + c·z)²/(1 + c²) */
function quadratic({ mean, spread, volOfVol }: Moments, weight: Tensor, z: Tensor): Draw {
  const bounded = spread.minimum(volOfVol.add(TINY).reciprocal().mul(Math.sqrt(SWITCH)));
  const slack = bounded.mul(volOfVol).square().subFrom(2);
  const cPerVolOfVol = bounded.div(slack.add(slack.mul(2).sqrt()).sqrt());
  const c = cPerVolOfVol.mul(volOfVol);
  const level = mean.div(c.square().add(1));
  // The weighted surprise is α·z + β·(z² − 1).
  const alpha = weight.mul(level).mul(cPerVolOfVol).mul(2);
  const beta = alpha.mul(c).mul(0.5);
  const room = beta.mulAdd(-2, 1);
  const logMoment = alpha.square().div(room).sub(room.log()).mul(0.5);
  return { variance: level.mul(c.mulAdd(z, 1).square()), logGrowth: beta.mulAdd(z, alpha).mul(z).sub(logMoment) };
}

/** variance = 0, or with probability 2/(ψ + 1) an exponential draw */
function exponential({ mean, spread, volOfVol }: Moments, weight: Tensor, z: Tensor): Draw {
  const chance = spread.mul(volOfVol).square().maximum(SWITCH).add(1).reciprocal().mul(2);
  const size = mean.div(chance);
  const draw = chance.log().sub(z.neg().normalCdf().maximum(TINY).log()).relu();
  // Where this branch is taken, the sub-steps keep the rate far below the cap.
  const rate = weight.mul(size).div(volOfVol.add(TINY)).clamp(-10, 0.9);
  const logMoment = chance.mul(rate).div(rate.subFrom(1)).add(1).log();
  return { variance: size.mul(draw), logGrowth: rate.mul(draw).sub(logMoment) };
}

/** bool [assets, 1], or `undefined` if no asset has a volatility curve. */
export function followsCurve({ assets }: Terms): Tensor | undefined {
  const flags = assets.map(({ volatilityCurve }) => (volatilityCurve ? 1 : 0));
  return flags.includes(1) ? column(flags).equal(1) : undefined;
}

export function heston(terms: Terms): BuiltInModel {
  const models = terms.assets.map((asset) => asset.heston ?? CONSTANT_VARIANCE);
  const subSteps = subStepsOf(terms);
  const each = (valueOf: (model: Heston) => number): Tensor => column(models.map(valueOf));
  const bySubStep = (valueOf: (model: Heston, dt: number) => number): Tensor =>
    columns(periodsOf(terms).map(({ start, end }) => models.map((model) => valueOf(model, (end - start) / subSteps))));
  /** ∫₀ᵗ e^(−κu) du */
  const memoryOf = ({ meanReversion }: Heston, t: number): number =>
    meanReversion * t === 0 ? t : -Math.expm1(-meanReversion * t) / meanReversion;

  const volOfVol = each((model) => model.volOfVol);
  const longRun = each((model) => model.longRunVolatility ** 2);
  const rho = each((model) => model.correlation);
  const rhoComplement = each((model) => Math.sqrt(1 - model.correlation ** 2));
  const memories = bySubStep(memoryOf);
  /** 1 − e^(−κ·Δ): the share of its distance from the long run that the variance closes in a sub-step. */
  const reversions = bySubStep((model, dt) => model.meanReversion * memoryOf(model, dt));
  /** Andersen's A = K₂ + K₄/2, times the vol of vol: the weight of the next variance in the logarithm of the growth. */
  const weights = bySubStep(
    ({ correlation, meanReversion, volOfVol }, dt) =>
      correlation * (1 + (meanReversion * dt) / 2 - (correlation * volOfVol * dt) / 4),
  );
  const period = terms.maturity / periodsOf(terms).length;
  const reversionOverPeriod = each((model) => (period > 0 ? 1 - memoryOf(model, period) / period : 0));

  return {
    martingale: true,
    start: (volatilities) => ({ variance: volatilities.square() }),
    // The root of the mean variance over a typical period, which is what a position taken now is exposed to.
    volatilities: ({ variance }) => longRun.sub(variance!).mulAdd(reversionOverPeriod, variance!).add(TINY).sqrt(),
    step({ state, volatilities, step, duration, random }, { normals, correlate }) {
      const [memory, reversion, weight] = [memories.gather(step), reversions.gather(step), weights.gather(step)];
      const opening = followsCurve(terms)?.select(volatilities.square(), state.variance!) ?? state.variance!;
      const bridge = brownianBridge(random, [2, ...opening.shape], subSteps);
      const start: Tensors = { variance: opening, growth: opening.filledWith(1), ...(bridge && { sums: bridge.sums }) };
      const end = scan(subSteps, start, ({ sums, ...now }, subStep) => {
        const { variance, growth } = now as Tensors<"variance" | "growth">;
        const draws = random.stream(subStep);
        const shocks = bridge?.share(sums!, subStep);
        const own = correlate(shocks?.gather(0) ?? normals(draws, subStep.mul(2)));
        const noise = shocks?.gather(1) ?? normals(draws.stream("variance"), subStep.mul(2).add(1));
        // The variance's shock, and the part of the asset's that is independent of it.
        const z = rho.mulAdd(own, rhoComplement.mul(noise));
        const rest = rhoComplement.mul(own).sub(rho.mul(noise));

        const kept = variance.mul(reversion.subFrom(1));
        const reverted = longRun.mul(reversion);
        const mean = kept.add(reverted).add(TINY);
        const spread = reverted
          .mulAdd(0.5, kept)
          .mulAdd(memory, TINY ** 2)
          .sqrt()
          .div(mean);
        const [near, far] = [quadratic, exponential].map((law) => law({ mean, spread, volOfVol }, weight, z));
        const isNear = spread.mul(volOfVol).less(Math.sqrt(SWITCH));
        const next = isNear.select(near!.variance, far!.variance);

        const integrated = variance.add(next).mulAdd(duration.div(2 * subSteps), TINY ** 2);
        const withVariance = isNear.select(near!.logGrowth, far!.logGrowth).exp();
        const factor = withVariance.mul(lognormal(rhoComplement.mul(integrated.sqrt()), rest));
        return { state: { variance: next, growth: growth.mul(factor), ...(shocks && { sums: sums!.sub(shocks) }) } };
      }).state;
      return { growth: end.growth!, state: { variance: end.variance! } };
    },
  };
}
