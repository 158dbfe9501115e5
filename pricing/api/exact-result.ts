// The result of the closed form or the grid.

import type { GreekValues } from "../base/greeks.ts";
import { roundWithin } from "../base/numbers.ts";
import { VERSION } from "../base/version.ts";
import { DEFAULT_SEED } from "../simulation/options.ts";
import type { ClosedFormSolution } from "../methods/closed-form.ts";
import type { GridSolution } from "../methods/grid/index.ts";
import type { PriceOptions } from "./options.ts";
import type { PriceResult } from "./result.ts";

/** A position is one of the `alternatives` if it is worth within this share of the price of the best. */
export const NEARLY_TIED = 1e-3;

function distances(greeks: GreekValues, others = greeks): GreekValues {
  const byAsset = (name: "delta" | "vega" | "hedge"): number[] =>
    greeks[name].map((value, i) => Math.abs(value - others[name][i]!));
  const account = Math.abs(greeks.account - others.account);
  return { delta: byAsset("delta"), vega: byAsset("vega"), account, hedge: byAsset("hedge") };
}

/** The caller fills in `seconds`. */
export function exactResult(
  method: "closed-form" | "grid",
  solution: (ClosedFormSolution | GridSolution) & Partial<GridSolution>,
  options: PriceOptions,
): PriceResult {
  const { price, error = 0, isExact = true, position, greeks, coarseGreeks, others } = solution;
  return {
    price: isExact ? price : roundWithin(price, error),
    standardError: 0,
    interval: [Math.max(0, price - error), price + error],
    kind: isExact ? "exact" : "approximate",
    position,
    ...("exercise" in solution && { exercise: solution.exercise }),
    method,
    backend: "host",
    backends: {},
    strict: false, // the last bit of `Math.exp` and `Math.log` is up to the runtime
    seed: options.seed ?? DEFAULT_SEED,
    paths: 0,
    seconds: 0,
    version: VERSION,
    notes: [],
    ...(options.greeks && { greeks: { ...greeks!, standardErrors: distances(greeks!, coarseGreeks) } }),
    ...(options.greeks &&
      others && { alternatives: others.filter(({ difference }) => -difference <= NEARLY_TIED * price) }),
  };
}
