import { constant, type Tensor } from "../../engine/index.ts";
import { column } from "../base/tables.ts";
import type { Terms } from "../trade/trade.ts";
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

/** The law of Black-Scholes growths, for those who need more than a draw from it. `shocks` are correlated normals. */
export interface LognormalLaw {
  /** Over a period, for shocks of the caller's choosing. */
  outcome(step: Tensor, shocks: Tensor): MarketOutcome;
  /** That of the opposite shocks, which is as likely. */
  opposite(step: Tensor, outcome: MarketOutcome): MarketOutcome;
  /** The state's `spots` on the dates `step`, in one draw from today, as if every curve were flat. */
  spotsAt(step: Tensor, shocks: Tensor): Tensor;
}

export function lognormalLaw(terms: Terms, volatilitiesAt: VolatilitiesAt, timesAt: TimesAt): LognormalLaw {
  return {
    outcome(step, shocks) {
      return { growth: lognormal(volatilitiesAt(step, "period").mul(timesAt(step).duration.sqrt()), shocks), own: {} };
    },
    opposite(step, { growth }) {
      const variances = volatilitiesAt(step, "period").square().mul(timesAt(step).duration);
      return { growth: variances.neg().exp().div(growth), own: {} };
    },
    spotsAt(step, shocks) {
      const { passed } = timesAt(step);
      const yields = column(terms.assets.map(({ dividendYield }) => -dividendYield));
      const deviations = volatilitiesAt(constant(0, [], "uint32"), "maturity").mul(passed.sqrt());
      return lognormal(deviations, shocks).mul(yields.mul(passed).exp());
    },
  };
}
