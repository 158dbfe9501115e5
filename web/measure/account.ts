import { initialSurplus, type Terms } from "../../pricing/host.ts";
import type { AccountScale } from "../data.ts";

/** The inverse of `initialSurplus`, so that today's surplus stands at the trade's own `account`. */
export function accountScaleOf(terms: Terms): AccountScale {
  const perSurplus = 1 / initialSurplus({ ...terms, account: 1, strike: 0 });
  return {
    strike: -initialSurplus({ ...terms, account: 0 }) * perSurplus + 0,
    perSurplus,
    isDiscounted: terms.accrual !== "none" && (terms.rate !== 0 || terms.rateCurve !== undefined),
  };
}
