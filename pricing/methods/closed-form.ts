// The price of a passport option on one asset that may be traded continuously.

import { normalCdf, normalPdf } from "../../engine/normal.ts";
import type { GreekValues } from "../base/greeks.ts";
import { InputError } from "../base/input.ts";
import { initialSurplus, mayExerciseToday, whyStrikeRewardsExercise } from "../trade/account.ts";
import { shocked } from "../trade/shock.ts";
import type { Terms } from "../trade/trade.ts";
import { type TraitName, traitsOf, whyUnsupported } from "../trade/traits.ts";

export interface ClosedFormSolution {
  price: number;
  position: number[];
  /** Present if exercise is allowed today. Waiting is never worse. */
  exercise?: false;
  greeks: GreekValues;
}

/**
 * A volatility curve only changes the clock. Dividends are not here: they shrink the spot, and with it the risk that a
 * unit carries, which the formula takes as undrifting.
 */
export const CLOSED_FORM_TRAITS: readonly TraitName[] = ["continuous", "volatilityCurve", "rateCurve", "exercise"];

/** Why the formula does not price this trade, as a clause, or `undefined` if it does. */
export function whyNoClosedForm(terms: Terms): string | undefined {
  if (terms.dates !== "continuous") return 'it needs contract.steps to be "continuous"';
  return whyUnsupported(traitsOf(terms), CLOSED_FORM_TRAITS) ?? whyStrikeRewardsExercise(terms);
}

export function closedForm(terms: Terms): ClosedFormSolution {
  const obstacle = whyNoClosedForm(terms);
  if (obstacle) throw new InputError(`The closed form cannot price this trade: ${obstacle}`);
  const { spot, volatility, volatilityCurve } = terms.assets[0]!;
  const [min, max] = terms.limits[0]!;
  const surplus = initialSurplus(terms);
  const notional = max * spot;
  const rootTime = Math.sqrt(terms.maturity);

  // The price is max(surplus, 0) + notional·f(u, v). The guards take the limits as the notional or v goes to 0.
  const u = surplus === 0 ? 0 : Math.min(Math.abs(surplus) / notional, Number.MAX_VALUE);
  const v = volatility * rootTime;
  const vd = (v * v) / 2 - Math.log1p(u);
  const d = vd === 0 ? 0 : vd / v;
  const [upper, lower, density] = [normalCdf(d), normalCdf(d - v), normalPdf(d)];
  const f = Math.max(0, (upper - (1 + u) * lower + vd * upper + v * density) / 2);
  const dfdu = -(lower + upper / (1 + u)) / 2;
  const dfdv = density + (v * upper) / 2;
  // The slope of the mean volatility as the quoted ones rise, by a difference that is good to about 1e-10.
  const raised = (rise: number): number => shocked(terms, { "volatility 0": rise }).assets[0]!.volatility;
  const slope = (volatilityCurve ?? terms.clock) ? (4 * raised(1e-5) - 3 * volatility - raised(2e-5)) / 2e-5 : 1;

  const units = surplus >= 0 ? min : max;
  const [delta, account] = [max * (f - u * dfdu), surplus >= 0 ? 1 + dfdu : -dfdu];
  return {
    price: Math.max(surplus, 0) + notional * f,
    position: [units],
    ...(mayExerciseToday(terms) && { exercise: false }),
    greeks: {
      delta: [delta],
      vega: [notional * slope * rootTime * dfdv],
      account,
      hedge: [terms.maturity && delta + units * account],
    },
  };
}
