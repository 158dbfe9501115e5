import { VERSION } from "../base/version.ts";
import { DEFAULT_SEED } from "../simulation/options.ts";
import type { ClosedFormSolution } from "../methods/closed-form.ts";
import type { GridSolution } from "../methods/grid/index.ts";
import type { PriceOptions } from "./options.ts";
import type { PriceResult } from "./result.ts";

/** The caller fills in `seconds`. */
export function exactResult(
  method: "closed-form" | "grid",
  solution: ClosedFormSolution | GridSolution,
  options: PriceOptions,
): PriceResult {
  const { price, position, greeks } = solution;
  const error = "error" in solution ? solution.error : 0;
  const zeros = (): number[] => position.map(() => 0);
  return {
    price,
    standardError: 0,
    interval: [Math.max(0, price - error), price + error],
    kind: "exact",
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
    ...(options.greeks && {
      greeks: { ...greeks!, standardErrors: { delta: zeros(), vega: zeros(), account: 0, hedge: zeros() } },
    }),
  };
}
