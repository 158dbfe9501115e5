// What policies choose over a plane of states, beside the grid's optimal choice and what a different one costs.

import { constant, evaluate, scan, type Tensor, type Values, variable } from "../../engine/index.ts";
import { initialSurplus, periodsOf } from "../../pricing/host.ts";
import {
  type Candidate,
  type Chooser,
  column,
  deviationsOf,
  gridCandidate,
  type Job,
  list,
  ratioReach,
  type State,
  type StrategyTable,
} from "../../pricing/internals.ts";
import type { Axis, StrategyMap } from "../data.ts";
import { assetNames } from "../format.ts";
import { costOf, type Effect, effectOf, placeAmong } from "./choices.ts";
import { legendOf } from "./legend.ts";
import { describeMemory, memoryOf } from "./memory.ts";
import { around, rounded, tabulate } from "./numbers.ts";
import { stepsToShow } from "./paths.ts";
import { riskiestAssets, withSpotMoved } from "./surfaces.ts";

/** Even, so that no cell sits on the ties at the centre. */
const CELLS = 64;
/** Of the account, in the model's unit. */
const REACH = 1.5;

/** For each column of the map: its step, and the factor on the spot of `asset`. */
interface Columns extends Pick<StrategyMap, "x" | "time"> {
  steps: number[];
  asset: number;
  factors: number[];
}

/** Time; or, where there is a choice of assets, the spot of `asset` halfway through the trade. */
function columnsOf(job: Job, asset: number, hasTable: boolean): Columns {
  const { terms, model } = job;
  const [steps, periods] = [stepsToShow(job), periodsOf(terms)];
  // About two deviations of the spots' ratio by then. The grid's table covers five of those at maturity.
  const reach = model.assets === 1 ? 0 : hasTable ? 0.25 * ratioReach(terms) : 1.5 * Math.max(...deviationsOf(terms));
  if (reach < 1e-4) {
    const x: Axis = { label: "Years", values: steps.map((step) => periods[step]!.start) };
    return { x, steps, asset: 0, factors: steps.map(() => 1) };
  }
  // Where the holder can exercise on some dates only, the map is of one of them.
  const exercisable = steps.filter((step) => periods[step]!.mayExercise);
  const step = exercisable[exercisable.length >> 1] ?? steps[steps.length >> 1]!;
  const factors = around(0, reach, CELLS).map(Math.exp);
  const values = factors.map((factor) => rounded(factor * terms.assets[asset]!.spot, 7));
  const x = { label: `Spot of ${assetNames(terms)[asset]}`, values };
  return { x, time: periods[step]!.start, steps: factors.map(() => step), asset, factors };
}

/** `candidates` must choose actions. The trade must have a trading date. */
export async function strategyMap(
  job: Job,
  candidates: readonly Pick<Candidate, "method" | "choose">[],
  table?: StrategyTable,
): Promise<StrategyMap> {
  const { model, terms } = job;
  const optimum = table && gridCandidate(table).choose;
  const [riskiest, second = 0] = await riskiestAssets(job);
  const { steps, asset, factors, ...axes } = columnsOf(job, second, table !== undefined);
  const memory = await memoryOf(job, optimum ?? candidates[0]!.choose);
  const pair = [riskiest!, second].sort((i, j) => i - j);
  const legend = legendOf(terms, pair, memory?.held);
  const isThinned = terms.holding === "simultaneous" && model.assets > 2;
  const shown = column(terms.assets.map((_, i) => Number(!isThinned || pair.includes(i))));
  // The payoff's kink is at 0, and the paths start at today's surplus.
  const today = initialSurplus(terms) / model.unit;
  const surpluses = around(today / 2, REACH + Math.abs(today) / 2, CELLS);

  const { outputs } = scan<"unused", string>(steps.length, { unused: constant(0) }, (carried, across) => {
    const step = variable([steps.length], steps, "uint32").gather(across);
    const level: State = { ...model.contract.start(CELLS), surplus: list(surpluses) };
    if (memory) level.held = column(model.contract.units.holdingOf(memory.held)).broadcastTo(level.spots.shape);
    if (level.switchesLeft) level.switchesLeft = level.switchesLeft.filledWith(memory!.switchesLeft!);
    const state = withSpotMoved(level, asset, list(factors).gather(across));
    const planes: Record<string, Tensor> = {};
    const draw = (name: string, choose: Chooser): Effect => {
      const effect = effectOf(model, state, step, choose(model, state, step, job.random("watching")));
      planes[name] = placeAmong(model, legend.positions, { ...effect, units: effect.units.mul(shown) });
      return effect;
    };
    if (optimum) draw("optimum", optimum);
    candidates.forEach(({ choose }, i) => {
      const effect = draw(`actions ${i}`, choose);
      if (table) planes[`costs ${i}`] = costOf(model, table, state, step, effect);
    });
    return { state: carried, outputs: planes };
  });
  const read = await evaluate(await job.device(), Object.values(outputs));
  const planes = new Map<string, Values>(Object.keys(outputs).map((name, i) => [name, read[i]!]));
  const tableOf = (name: string): number[][] =>
    tabulate(CELLS, steps.length, (row, across) => rounded(planes.get(name)![across * CELLS + row]!, 3));

  return {
    ...axes,
    maturity: terms.maturity,
    y: { label: "Account", values: surpluses.map((surplus) => rounded(surplus * model.unit, 7)) },
    actions: legend.names,
    limits: legend.limits,
    notes: [
      ...(memory ? [describeMemory(memory, assetNames(terms))] : []),
      ...(isThinned ? [`Of the ${model.assets} assets, only the two riskiest are shown.`] : []),
    ],
    ...(table && { optimum: tableOf("optimum") }),
    policies: candidates.map(({ method }, i) => ({
      method,
      actions: tableOf(`actions ${i}`),
      ...(table && { costs: tableOf(`costs ${i}`) }),
    })),
  };
}
