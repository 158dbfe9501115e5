// The closed form and the grid. They run on the host, so nothing here loads the engine.

import { Pacer } from "../../rl/pacer.ts";
import type { GreekValues } from "../base/greeks.ts";
import { roundWithin } from "../base/numbers.ts";
import { VERSION } from "../base/version.ts";
import type { Terms } from "../trade/trade.ts";
import type { CustomTerms } from "../contract/custom.ts";
import { DEFAULT_SEED, type JobOptions } from "../simulation/options.ts";
import { closedForm, whyNoClosedForm } from "../methods/closed-form.ts";
import { type GridOptions, type GridSolution, solveGrid, whyNoGrid } from "../methods/grid/index.ts";
import type { PriceOptions } from "./options.ts";
import type { PriceResult } from "./result.ts";
import { whyNotSupported } from "./support.ts";

export const EXACT_METHODS = ["closed-form", "grid"] as const;
export type ExactMethod = (typeof EXACT_METHODS)[number];

/** A position is one of the `alternatives` if it is worth within this share of the price of the best. */
export const NEARLY_TIED = 1e-3;

/** As a clause, or `undefined` if the method applies. */
export function whyNotExact(method: ExactMethod, terms: Terms, custom: CustomTerms): string | undefined {
  return whyNotSupported(method, terms, custom) ?? (method === "grid" ? whyNoGrid : whyNoClosedForm)(terms);
}

export function runGrid({ terms, options }: { terms: Terms; options: JobOptions }, wanted: Omit<GridOptions, "pause">) {
  const pacer = new Pacer(options.signal);
  const pause = (fraction: number): Promise<void> => {
    options.onProgress?.({ stage: "grid", method: "grid", fraction });
    return pacer.breathe();
  };
  return solveGrid(terms, { ...wanted, pause });
}

function distances(greeks: GreekValues, others = greeks): GreekValues {
  const byAsset = (name: "delta" | "vega" | "hedge"): number[] =>
    greeks[name].map((value, i) => Math.abs(value - others[name][i]!));
  const account = Math.abs(greeks.account - others.account);
  return { delta: byAsset("delta"), vega: byAsset("vega"), account, hedge: byAsset("hedge") };
}

/** `source` is the spacing of the grid, if there is one. */
export async function exactPrice(method: ExactMethod, terms: Terms, options: PriceOptions) {
  const started = performance.now();
  const solution: Pick<GridSolution, "price" | "position"> & Partial<GridSolution> =
    method === "grid" ? await runGrid({ terms, options }, { greeks: Boolean(options.greeks) }) : closedForm(terms);
  const { price, error = 0, isExact = true, position, greeks, coarseGreeks, others } = solution;
  const result: PriceResult = {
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
    seconds: Math.round(performance.now() - started) / 1000,
    version: VERSION,
    notes: [...terms.notes, ...(isExact ? [] : ["The grid missed its tolerance, so the price is not exact."])],
    ...(options.greeks && { greeks: { ...greeks!, standardErrors: distances(greeks!, coarseGreeks) } }),
    ...(options.greeks &&
      others && { alternatives: others.filter(({ difference }) => -difference <= NEARLY_TIED * price) }),
  };
  return { result, source: solution.spacing };
}
