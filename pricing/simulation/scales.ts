// The sizes of a trade, on the host. The simulator works in units of them, so that float32 sees numbers near 1.

import { initialSurplus } from "../trade/account.ts";
import type { CustomTerms } from "../custom.ts";
import { InputError, readList, readNumber } from "../base/input.ts";
import type { Terms } from "../trade/trade.ts";

const MOST_POSITIONS = 64;

/** [levels][assets]: the units that may be held. The action `level·assets + asset` holds one entry. */
export function levelsOf({ limits }: Terms, { payoff }: CustomTerms): number[][] {
  const given = payoff?.positions;
  if (given === undefined) return [0, 1].map((level) => limits.map((pair) => pair[level]!));
  const field = "payoff.positions";
  const perAsset = Array.isArray(given) && Array.isArray(given[0]);
  const lists = (perAsset ? readList(given, field, limits.length) : limits.map(() => given)).map((list, asset) => {
    const name = perAsset ? `${field}[${asset}]` : field;
    const [min, max] = limits[asset]!;
    return readList(list, name, 1, MOST_POSITIONS).map((units, i) => readNumber(units, `${name}[${i}]`, { min, max }));
  });
  if (lists.some((list) => list.length !== lists[0]!.length)) {
    throw new InputError("must list as many positions for each asset", field);
  }
  return lists[0]!.map((_, level) => lists.map((list) => list[level]!));
}

/** The money in each asset at its larger limit. */
export function notionalsOf({ assets, limits }: Terms): number[] {
  return assets.map(({ spot }, i) => spot * Math.max(...limits[i]!.map(Math.abs)));
}

/** The volatility that would move the account as far as its drift does. Only an account with no accrual drifts. */
export function driftVolatilitiesOf({ assets, accrual, rate, maturity }: Terms): number[] {
  return assets.map(({ dividendYield }) => (accrual === "none" ? (rate - dividendYield) * Math.sqrt(maturity) : 0));
}

/** Each asset's volatility × √maturity, at the higher of today's and the long-run volatility. */
export function deviationsOf({ assets, maturity }: Terms): number[] {
  return assets.map((asset) => Math.max(asset.volatility, asset.heston?.longRunVolatility ?? 0) * Math.sqrt(maturity));
}

/** What float32 may lose of a number, as a share of it. */
export const ROUNDING = 2 ** -22;

/** The same for the money held in each asset. Rounding cannot take more than the asset's whole move. */
export function roundingsOf(terms: Terms): number[] {
  return deviationsOf(terms).map((deviation) => Math.min(deviation, ROUNDING));
}

/** About how far the account can move by maturity, in money. It is never 0. */
export function unitOf(terms: Terms): number {
  const [deviations, drifts] = [deviationsOf(terms), driftVolatilitiesOf(terms)];
  const swings = notionalsOf(terms).map(
    (notional, i) => notional * Math.max(deviations[i]! + Math.abs(drifts[i]!) * Math.sqrt(terms.maturity), 1e-6),
  );
  return Math.max(...swings, Math.abs(initialSurplus(terms)) * 1e-6) || 1;
}
