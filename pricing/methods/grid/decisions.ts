// What the holder may do on a trading date, as a graph: each state offers some holdings, and each holding leads to the
// next date's state. The payoff is convex, so the best position is a limit, or else the one that is held already.

import { hasPricedChanges, isWithin } from "../../trade/contract.ts";
import type { Terms } from "../../trade/trade.ts";

export interface Holding {
  /** The units of each asset. */
  position: readonly number[];
  /** Its place in `Decisions.positions`. */
  action: number;
  /** The state on the next date. */
  next: number;
}

export interface Option {
  /** Its place in `Decisions.holdings`. */
  holding: number;
  /** Of changing to it, in the asset's unit. */
  cost: number;
}

export interface State {
  /** The layout's sheet that its values are drawn on. */
  sheet: number;
  /** Among equally good ones the holder takes the first. */
  options: Option[];
}

export interface Decisions {
  /** By action: level·assets + asset, where level 0 is the lower limit; or, held at once, bit i is asset i's level. */
  positions: (readonly number[])[];
  holdings: Holding[];
  states: State[];
  /** The state on the first trading date. */
  start: number;
}

/** The past does not matter. Two assets that are held in turn still have a state each, for the sake of their sheets. */
function freeDecisions({ limits, holding }: Terms): Decisions {
  const sheets = holding === "simultaneous" ? 1 : limits.length;
  const positions = Array.from({ length: 2 * limits.length }, (_, action) =>
    limits.map((pair, asset) => {
      if (holding === "simultaneous") return pair[(action >> asset) & 1]!;
      return asset === action % sheets ? pair[Math.floor(action / sheets)]! : 0;
    }),
  );
  const holdings = positions.map((position, action) => ({ position, action, next: action % sheets }));
  const options = holdings.map((_, holding) => ({ holding, cost: 0 }));
  const states = Array.from({ length: sheets }, (_, sheet) => ({ sheet, options }));
  return { positions, holdings, states, start: 0 };
}

/**
 * For one asset. States and holdings are both numbered 2·switchesLeft + action, with no switches counted if there is no
 * cap. Action 2 is a starting position that is not a limit, which the holder has only until the first switch.
 */
function stickyDecisions({ limits, startingPosition, tradingCost, maxSwitches }: Terms): Decisions {
  const units = [...limits[0]!];
  if (!units.includes(startingPosition[0]!)) units.push(startingPosition[0]!);
  const positions = units.map((held) => [held]);
  const [cap, used] = maxSwitches < Infinity ? [maxSwitches, 1] : [0, 0];
  const holdings: Holding[] = [];
  const states: State[] = [];
  for (let left = 0; left <= cap; left++) {
    for (const [action, held] of units.slice(0, left < cap ? 2 : 3).entries()) {
      const keep = isWithin([held], limits) ? [{ holding: states.length, cost: 0 }] : [];
      const switches = [0, 1]
        .filter((level) => level !== action && left >= used)
        .map((level) => ({ holding: 2 * (left - used) + level, cost: tradingCost * Math.abs(units[level]! - held) }));
      holdings.push({ position: [held], action, next: states.length });
      states.push({ sheet: 0, options: [...keep, ...switches] });
    }
  }
  return { positions, holdings, states, start: 2 * cap + units.indexOf(startingPosition[0]!) };
}

export function decisionsOf(terms: Terms): Decisions {
  return hasPricedChanges(terms) ? stickyDecisions(terms) : freeDecisions(terms);
}
