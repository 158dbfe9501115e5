// The sizes of a trade, on the host. The simulator works in units of them, so that float32 sees numbers near 1.

import { initialSurplus } from "../trade/account.ts";
import type { Terms } from "../trade/trade.ts";
import { deviationsOf } from "../market/profile.ts";
import type { CustomTerms } from "./custom.ts";

/** The money in each asset at its larger limit. If nothing may be held, a custom payoff or contract is taken to be on one unit. */
export function notionalsOf({ assets, limits }: Terms, { payoff, contract }: CustomTerms = {}): number[] {
  const isOnSpots = (payoff ?? contract) && limits.flat().every((limit) => limit === 0);
  return assets.map(({ spot }, i) => spot * (isOnSpots ? 1 : Math.max(...limits[i]!.map(Math.abs))));
}

/** The volatility that would move the account as far as its drift does. Only an account with no accrual drifts. */
export function driftVolatilitiesOf({ assets, accrual, rate, maturity }: Terms): number[] {
  return assets.map(({ dividendYield }) => (accrual === "none" ? (rate - dividendYield) * Math.sqrt(maturity) : 0));
}

/** What float32 may lose of a number, as a share of it. */
export const ROUNDING = 2 ** -22;

/**
 * The same for the money held in each asset. Rounding cannot take more than the asset's whole move. What it does to a
 * user's payoff is not known, since that may be in any unit.
 */
export function roundingsOf(terms: Terms, { payoff }: CustomTerms): number[] {
  return deviationsOf(terms).map((deviation) => (payoff ? 0 : Math.min(deviation, ROUNDING)));
}

/** In money, at the limits. */
export function roundingAtLimits(terms: Terms, custom: CustomTerms): number {
  const roundings = roundingsOf(terms, custom);
  return Math.max(...notionalsOf(terms).map((notional, i) => notional * roundings[i]!));
}

/** In money: about what a rare path gains by reaching the strike. It is 0 if the account starts within reach of it. */
export function rareGainOf(terms: Terms, custom: CustomTerms): number {
  /** Of the notional × the variance to maturity. Chosen for the coverage of one asset, at volatilities of 0.1 to 0.6. */
  const RARE_GAIN = 0.12;
  const deviations = deviationsOf(terms);
  const swings = notionalsOf(terms, custom).map((notional, i) => notional * deviations[i]!);
  if (custom.payoff || Math.abs(initialSurplus(terms)) <= Math.max(...swings)) return 0;
  return RARE_GAIN * Math.max(...swings.map((swing, i) => swing * deviations[i]!));
}

/** About how far the account can move by maturity, in money. It is never 0. */
export function unitOf(terms: Terms, custom: CustomTerms): number {
  const [deviations, drifts] = [deviationsOf(terms), driftVolatilitiesOf(terms)];
  const swings = notionalsOf(terms, custom).map(
    (notional, i) => notional * Math.max(deviations[i]! + Math.abs(drifts[i]!) * Math.sqrt(terms.maturity), 1e-6),
  );
  const together = swings.flatMap((swing, i) =>
    swings.map((other, j) => swing * other * Math.abs(terms.correlation[i]![j]!)),
  );
  const swing =
    terms.holding === "simultaneous" ? Math.sqrt(together.reduce((sum, part) => sum + part)) : Math.max(...swings);
  return Math.max(swing, Math.abs(initialSurplus(terms)) * 1e-6) || 1;
}
