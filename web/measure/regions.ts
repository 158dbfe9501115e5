// Where a holder exercises, and where a switch is worth its cost: over the dates and the surplus, at today's spots.

import type { Tensor } from "../../engine/index.ts";
import { initialSurplus, periodsOf, type Terms } from "../../pricing/host.ts";
import type { Candidate, Job, State, StrategyTable } from "../../pricing/internals.ts";
import { DECISIONS, type Regions } from "../data.ts";
import { effectOf, leastCostOf, limitSizes, optimumAt } from "./choices.ts";
import { between, rounded } from "./numbers.ts";
import { describePast, type Past } from "./past.ts";
import { measurePlane, thinned, tradingSteps } from "./plane.ts";

export interface Strategies {
  /** They must choose actions. */
  candidates: readonly Pick<Candidate, "method" | "choose">[];
  table: StrategyTable | undefined;
}

const ROWS = 128;
/** In the model's unit: how far the rows run below and above both the strike and today's account. */
const REACH = { switching: [2, 2], exercise: [0.5, 3.5] } as const;
/** Of the maturity. A date among hundreds is drawn this wide, unless the next one that is shown comes sooner. */
const LEAST_WIDTH = 1 / 32;

function decisionOf(switches: Tensor, exercises: Tensor | undefined): Tensor {
  const trades = switches.select(DECISIONS.switch, DECISIONS.keep);
  return exercises?.select(DECISIONS.exercise, trades) ?? trades;
}

/** Each strategy's decision, by its place in `candidates`; and the grid's. */
function decisionsAt(job: Job, { candidates, table }: Strategies, state: State, step: Tensor): Record<string, Tensor> {
  const { model } = job;
  const held = state.held?.div(model.contract.units.holdingPerUnit);
  const never = state.surplus.filledWith(0).greater(0);
  const decisions: Record<string, Tensor> = {};
  candidates.forEach(({ choose }, i) => {
    const { units, exercises } = effectOf(job, choose, state, step);
    decisions[i] = decisionOf(held?.sub(units).div(limitSizes(model)).abs().max(0).greater(1e-5) ?? never, exercises);
  });
  if (table) {
    // Far from the strike the choices tie. A tie counts for doing nothing, so that rounding draws no region.
    const { costOf, exerciseGain } = optimumAt(model, table, state, step);
    const least = leastCostOf(model);
    decisions.optimum = decisionOf(held ? costOf({ units: held }).greater(least) : never, exerciseGain?.greater(least));
  }
  return decisions;
}

async function regionsOf(
  job: Job,
  strategies: Strategies,
  steps: readonly number[],
  pasts: readonly (Past | undefined)[],
  [below, above]: readonly [number, number],
): Promise<Regions> {
  const { model, terms } = job;
  const today = initialSurplus(terms) / model.unit;
  const surpluses = between(Math.min(today, 0) - below, Math.max(today, 0) + above, ROWS);
  const columns = pasts.flatMap((past) => steps.map((step) => ({ step, past })));
  const tables = await measurePlane(job, columns, surpluses, (state, step) =>
    decisionsAt(job, strategies, state, step),
  );
  const periods = periodsOf(terms);
  return {
    dates: steps.map((step, i) => {
      const { start, end } = periods[step]!;
      const next = periods[steps[i + 1] ?? model.steps]?.start ?? terms.maturity;
      return [start, Math.min(next, Math.max(end, start + LEAST_WIDTH * terms.maturity))];
    }),
    surpluses: surpluses.map((surplus) => rounded(surplus * model.unit, 7)),
    holders: pasts.map((past, k) => {
      const own = (name: string | number) =>
        tables[name]!.map((row) => row.slice(k * steps.length, (k + 1) * steps.length));
      return {
        ...(past && { past: describePast(past, terms) }),
        ...(strategies.table && { optimum: own("optimum") }),
        policies: strategies.candidates.map(({ method }, i) => ({ method, decisions: own(i) })),
      };
    }),
  };
}

/** `undefined` if the trade has no early exercise. */
export async function exerciseRegions(job: Job, strategies: Strategies, past?: Past): Promise<Regions | undefined> {
  const periods = periodsOf(job.terms);
  const steps = thinned(tradingSteps(job).filter((step) => periods[step]!.mayExercise));
  return steps.length > 0 ? regionsOf(job, strategies, steps, [past], REACH.exercise) : undefined;
}

/**
 * The holders worth showing: one at the limits of today's choice and one at the opposite limits, each with the most
 * switches that are possible there and with the last one; and one who still has a starting position between the limits.
 */
function holdersOf({ limits, holding, startingPosition, maxSwitches }: Terms, today: Past, riskiest: number): Past[] {
  const chosen = today.held.findIndex((units) => units !== 0);
  const isHeld = (asset: number): boolean => holding === "simultaneous" || asset === (chosen < 0 ? riskiest : chosen);
  const sides = [false, true].map((isOpposite) =>
    limits.map(([min, max], asset) => (!isHeld(asset) ? 0 : (today.held[asset] === max) === isOpposite ? min : max)),
  );
  const startsAtSide = sides.some((held) => held.join() === startingPosition.join());
  const mayKeepStart = startingPosition.every((units, i) => units >= limits[i]![0] && units <= limits[i]![1]);
  const most = startsAtSide ? maxSwitches : maxSwitches - 1;
  const counts = most > 1 && most < Infinity ? [most, 1] : [most];
  const holders = counts.flatMap((count) => sides.map((held) => ({ held, count })));
  if (mayKeepStart && !startsAtSide) holders.push({ held: [...startingPosition], count: maxSwitches });
  return holders
    .filter(({ count }) => count > 0)
    .map(({ held, count }) => ({ held, ...(count < Infinity && { switchesLeft: count }) }));
}

/** `today` is the past that today's choice leaves. `undefined` if a switch is free, or none is left. */
export async function switchRegions(
  job: Job,
  strategies: Strategies,
  today: Past | undefined,
  riskiest: number,
): Promise<Regions | undefined> {
  const holders = today ? holdersOf(job.terms, today, riskiest) : [];
  if (holders.length === 0) return undefined;
  return regionsOf(job, strategies, thinned(tradingSteps(job)), holders, REACH.switching);
}
