import type { Tensor } from "../../engine/index.ts";
import type { MarketOutcome } from "./dynamics.ts";
import type { MarketModel } from "./model.ts";
import type { TimesAt } from "./times.ts";
import type { VolatilitiesAt } from "./volatilities.ts";

/** A lognormal factor with mean 1, whose logarithm has the standard deviation `deviation`. */
export function lognormal(deviation: Tensor, shocks: Tensor): Tensor {
  return deviation.mulAdd(shocks, deviation.square().mul(-0.5)).exp();
}

export const blackScholes: MarketModel = {
  martingale: true,
  step: ({ volatilities, duration, random, shocks }) => ({
    growth: lognormal(volatilities.mul(duration.sqrt()), shocks(random)),
  }),
};

/** The law of Black-Scholes growths, for those who need more than a draw from it. */
export interface LognormalLaw {
  /** The outcome of the opposite shocks, which is as likely. */
  opposite(step: Tensor, outcome: MarketOutcome): MarketOutcome;
}

export function lognormalLaw(volatilitiesAt: VolatilitiesAt, timesAt: TimesAt): LognormalLaw {
  return {
    opposite(step, { growth }) {
      const variances = volatilitiesAt(step, "period").square().mul(timesAt(step).duration);
      return { growth: variances.neg().exp().div(growth), own: {} };
    },
  };
}
