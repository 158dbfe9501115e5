import type { TraitName } from "../../trade/traits.ts";

/** Apart from the solver, so that a list of methods loads without it. `whyNoGrid` knows which do not go together. */
export const GRID_TRAITS: readonly TraitName[] = ["severalAssets", "dividends", "noAccrual", "asymmetricLimits"];
