// What policies choose over a plane of states, beside the grid's optimal choice and what a different one costs.

import type { Tensor } from "../../engine/index.ts";
import { initialSurplus, periodsOf } from "../../pricing/host.ts";
import {
  column,
  deviationsOf,
  gridCandidate,
  type Job,
  ratioReach,
  type State,
  type StrategyTable,
} from "../../pricing/internals.ts";
import type { StrategyMap } from "../data.ts";
import { assetNames } from "../format.ts";
import { accountScaleOf } from "./account.ts";
import { type Effect, effectOf, leastCostOf, optimumAt, placeAmong } from "./choices.ts";
import { legendOf } from "./legend.ts";
import { between, rounded } from "./numbers.ts";
import { describePast, pastAfterToday } from "./past.ts";
import { type Column, measurePlane, riskiestAssets, thinned, tradingSteps } from "./plane.ts";
import { exerciseRegions, type Strategies, switchRegions } from "./regions.ts";

/** Even, so that no cell sits on the ties at the centre. */
const CELLS = 64;
/** Of the surplus, in the model's unit. */
const REACH = 1.5;

interface Columns extends Pick<StrategyMap, "x" | "time"> {
  columns: Omit<Column, "past">[];
}

/** The dates; or, where there is a choice of assets, the spot of `asset` halfway through the trade. */
function columnsOf(job: Job, asset: number, hasTable: boolean): Columns {
  const { terms, model } = job;
  const [steps, periods] = [thinned(tradingSteps(job)), periodsOf(terms)];
  // About two deviations of the spots' ratio by then. The grid's table covers five of those at maturity.
  const reach = model.assets === 1 ? 0 : hasTable ? 0.25 * ratioReach(terms) : 1.5 * Math.max(...deviationsOf(terms));
  if (reach < 1e-4) {
    const values = steps.map((step) => periods[step]!.start);
    return { x: { label: "Years", values }, columns: steps.map((step) => ({ step })) };
  }
  // Where the holder can exercise on some dates only, the map is of one of them.
  const exercisable = tradingSteps(job).filter((step) => periods[step]!.mayExercise);
  const step = exercisable[exercisable.length >> 1] ?? steps[steps.length >> 1]!;
  const factors = between(-reach, reach, CELLS).map(Math.exp);
  const values = factors.map((factor) => rounded(factor * terms.assets[asset]!.spot, 7));
  return {
    x: { label: `Spot of ${assetNames(terms)[asset]}`, values },
    time: periods[step]!.start,
    columns: factors.map((factor) => ({ step, spots: terms.assets.map((_, i) => (i === asset ? factor : 1)) })),
  };
}

/** `candidates` must choose actions. The trade must satisfy `hasChoice`. */
export async function strategyMap(
  job: Job,
  candidates: Strategies["candidates"],
  table?: StrategyTable,
): Promise<StrategyMap> {
  const { model, terms } = job;
  const chooseBest = table && gridCandidate(table).choose;
  const [riskiest = 0, second = 0] = await riskiestAssets(job);
  const past = await pastAfterToday(job, chooseBest ?? candidates[0]!.choose);
  const pair = [riskiest, second].sort((i, j) => i - j);
  const legend = legendOf(terms, pair, past?.held);
  const isThinned = terms.holding === "simultaneous" && model.assets > 2;
  const shown = column(terms.assets.map((_, i) => Number(!isThinned || pair.includes(i))));

  function measure(state: State, step: Tensor): Record<string, Tensor> {
    const actionOf = (effect: Effect): Tensor =>
      placeAmong(model, legend.positions, { ...effect, units: effect.units.mul(shown) });
    const optimum = table && optimumAt(model, table, state, step);
    const planes: Record<string, Tensor> = {};
    candidates.forEach(({ choose }, i) => {
      const effect = effectOf(job, choose, state, step);
      planes[`actions ${i}`] = actionOf(effect);
      if (optimum) planes[`costs ${i}`] = optimum.costOf(effect);
    });
    if (optimum) {
      planes.optimum = actionOf(effectOf(job, chooseBest!, state, step));
      planes.stakes = optimum.spread.maximum(optimum.exerciseGain ?? 0);
    }
    return planes;
  }
  // The payoff's kink is at 0, and the paths start at today's surplus.
  const today = initialSurplus(terms) / model.unit;
  const surpluses = between(Math.min(today, 0) - REACH, Math.max(today, 0) + REACH, CELLS);
  const { columns, ...axes } = columnsOf(job, second, table !== undefined);
  const withPast = columns.map((column) => ({ ...column, past }));
  const tables = await measurePlane(job, withPast, surpluses, measure);
  const exercise = await exerciseRegions(job, { candidates, table }, past);
  const switching = await switchRegions(job, { candidates, table }, past, riskiest);

  return {
    ...axes,
    maturity: terms.maturity,
    y: { label: "Account", values: surpluses.map((surplus) => rounded(surplus * model.unit, 7)) },
    accountScale: accountScaleOf(terms),
    leastCost: leastCostOf(model),
    actions: legend.names,
    limits: legend.limits,
    notes: [
      ...(past ? [`The holder comes to each state ${describePast(past, terms)}.`] : []),
      ...(isThinned ? [`Of the ${model.assets} assets, only the two riskiest are shown.`] : []),
    ],
    ...(table && { optimum: tables.optimum! }),
    // With no switch left, the one position that is open ties with nothing.
    ...(table && past?.switchesLeft !== 0 && { stakes: tables.stakes! }),
    policies: candidates.map(({ method }, i) => ({
      method,
      actions: tables[`actions ${i}`]!,
      ...(table && { costs: tables[`costs ${i}`]! }),
    })),
    ...(exercise && { exercise }),
    ...(switching && { switching }),
  };
}
