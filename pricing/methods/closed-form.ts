// The price of a passport option on one asset that may be traded continuously.

import { normalCdf, normalPdf } from "../../engine/normal.ts";
import { initialSurplus } from "../trade/account.ts";
import type { GreekValues } from "../base/greeks.ts";
import { InputError } from "../base/input.ts";
import type { Terms } from "../trade/trade.ts";

export interface ClosedFormSolution {
  price: number;
  position: number[];
  greeks: GreekValues;
}

/** Why the formula does not price this trade, as a clause, or `undefined` if it does. */
export function closedFormObstacle({ assets, dates, limits, accrual }: Terms): string | undefined {
  const [min, max] = limits[0]!;
  if (dates !== "continuous") return 'it needs contract.steps to be "continuous"';
  if (assets.length > 1) return `it covers one asset, not ${assets.length}`;
  if (assets[0]!.heston) return "it covers Black-Scholes assets, not Heston";
  // Dividends shrink the spot, and with it the risk that a unit carries, which the formula takes as undrifting.
  if (assets[0]!.dividendYield !== 0) return "it needs a dividend yield of 0";
  if (accrual !== "self-financing") return "it needs a self-financing account";
  if (min !== -max) return `it needs limits of the form [-L, L], not [${min}, ${max}]`;
  return undefined;
}

export function closedForm(terms: Terms): ClosedFormSolution {
  const obstacle = closedFormObstacle(terms);
  if (obstacle) throw new InputError(`The closed form cannot price this trade: ${obstacle}`);
  const { spot, volatility } = terms.assets[0]!;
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

  const units = surplus >= 0 ? min : max;
  const [delta, account] = [max * (f - u * dfdu), surplus >= 0 ? 1 + dfdu : -dfdu];
  return {
    price: Math.max(surplus, 0) + notional * f,
    position: [units],
    greeks: { delta: [delta], vega: [notional * rootTime * dfdv], account, hedge: [delta + units * account] },
  };
}
