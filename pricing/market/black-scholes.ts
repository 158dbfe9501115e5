import type { Tensor } from "../../engine/index.ts";
import type { MarketModel } from "./model.ts";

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
