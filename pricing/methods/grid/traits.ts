import type { TraitName } from "../../trade/traits.ts";

/** Apart from the solver, so that a list of methods loads without it. `whyNoGrid` knows which do not go together. */
// prettier-ignore
export const GRID_TRAITS: readonly TraitName[] = [
  "continuous", "severalAssets", "dividends", "noAccrual", "asymmetricLimits", "simultaneous", "exercise",
  "tradingCost", "maxSwitches", "volatilityCurve", "yieldCurve", "rateCurve",
];
