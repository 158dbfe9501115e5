// Every contract, reduced to one recursion. With s the discounted spot, q the units held and M the period's
// mean-one growth factor, the surplus y (the account less the strike, in today's money) moves by
//
//   y′ = y + q·s·(gain·M − cost),   s′ = s·decay·M,   and the price is E[max(y, 0)] at maturity.

import { InputError } from "../base/input.ts";
import { portableExp as exp } from "../base/portable-exp.ts";
import type { Terms } from "./trade.ts";

export interface Period {
  start: number;
  end: number;
}

export interface Carry {
  gain: number;
  cost: number;
  decay: number;
}

/** The periods over which a position is held. A live trade's first one holds `terms.position`. */
export function periodsOf({ dates, position, maturity }: Terms): Period[] {
  if (dates === "continuous") {
    throw new InputError('is "continuous", which only the closed form prices: give a number', "contract.steps");
  }
  const starts = position ? [0, ...dates] : dates;
  return starts.map((start, i) => ({ start, end: starts[i + 1] ?? maturity }));
}

/** The coefficients of the recursion for one asset over any stretch of time. */
export function carryOf({ assets, accrual, rate, maturity }: Terms, asset: number, { start, end }: Period): Carry {
  const decay = exp(-assets[asset]!.dividendYield * (end - start));
  if (accrual === "self-financing") return { gain: 1, cost: 1, decay };
  // Price changes earn no interest, so each is discounted from maturity.
  return { gain: exp(-rate * (maturity - end)) * decay, cost: exp(-rate * (maturity - start)), decay };
}

/** The surplus that one unit of today's account is worth. */
export function surplusPerAccount({ accrual, rate, maturity }: Terms): number {
  return accrual === "none" ? exp(-rate * maturity) : 1;
}

export function initialSurplus(terms: Terms): number {
  return terms.account * surplusPerAccount(terms) - terms.strike * exp(-terms.rate * terms.maturity);
}
