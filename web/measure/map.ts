// What policies choose over a plane of states, beside the grid's optimal choice and what a different one costs.

import { constant, evaluate, scan, type Tensor, type Values, variable } from "../../engine/index.ts";
import { initialSurplus, periodsOf } from "../../pricing/host.ts";
import {
  type Candidate,
  deviationsOf,
  type Job,
  list,
  ratioReach,
  type State,
  type StrategyTable,
  tableValues,
} from "../../pricing/internals.ts";
import type { Axis, StrategyMap } from "../data.ts";
import { assetNames } from "../format.ts";
import { costOf } from "./curves.ts";
import { around, rounded, tabulate } from "./numbers.ts";
import { stepsToShow } from "./paths.ts";
import { actionNames } from "./player.ts";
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

/** Time; or, where there is a choice of assets, the spot of the second riskiest halfway through the trade. */
async function columnsOf(job: Job, hasTable: boolean): Promise<Columns> {
  const { terms, model } = job;
  const [steps, periods] = [stepsToShow(job), periodsOf(terms)];
  // About two deviations of the spots' ratio by then. The grid's table covers five of those at maturity.
  const reach = model.assets === 1 ? 0 : hasTable ? 0.25 * ratioReach(terms) : 1.5 * Math.max(...deviationsOf(terms));
  if (reach < 1e-4) {
    const x: Axis = { label: "Years", values: steps.map((step) => periods[step]!.start) };
    return { x, steps, asset: 0, factors: steps.map(() => 1) };
  }
  const [step, asset] = [steps[steps.length >> 1]!, (await riskiestAssets(job))[1]!];
  const factors = around(0, reach, CELLS).map(Math.exp);
  const values = factors.map((factor) => rounded(factor * terms.assets[asset]!.spot, 7));
  const x = { label: `Spot of ${assetNames(terms)[asset]}`, values };
  return { x, time: periods[step]!.start, steps: factors.map(() => step), asset, factors };
}

/** `candidates` must choose actions. */
export async function strategyMap(
  job: Job,
  candidates: readonly Pick<Candidate, "method" | "choose">[],
  table?: StrategyTable,
): Promise<StrategyMap> {
  const { model, terms } = job;
  const { steps, asset, factors, ...axes } = await columnsOf(job, table !== undefined);
  // The payoff's kink is at 0, and the paths start at today's surplus.
  const today = initialSurplus(terms) / model.unit;
  const surpluses = around(today / 2, REACH + Math.abs(today) / 2, CELLS);

  const { outputs } = scan<"unused", string>(steps.length, { unused: constant(0) }, (carried, across) => {
    const step = variable([steps.length], steps, "uint32").gather(across);
    const level: State = { ...model.contract.start(CELLS), surplus: list(surpluses) };
    const state = withSpotMoved(level, asset, list(factors).gather(across));
    const values = table && tableValues(table)(model, state, step);
    const planes: Record<string, Tensor> = values ? { optimum: values.argmax(0) } : {};
    candidates.forEach(({ choose }, i) => {
      const action = (planes[`actions ${i}`] = choose(model, state, step, job.random("watching")).action!);
      if (values) planes[`costs ${i}`] = costOf(values, action);
    });
    return { state: carried, outputs: planes };
  });
  const read = await evaluate(await job.device(), Object.values(outputs));
  const planes = new Map<string, Values>(Object.keys(outputs).map((name, i) => [name, read[i]!]));
  const tableOf = (name: string): number[][] =>
    tabulate(CELLS, steps.length, (row, across) => rounded(planes.get(name)![across * CELLS + row]!, 3));

  return {
    ...axes,
    y: { label: "Account", values: surpluses.map((surplus) => rounded(surplus * model.unit, 7)) },
    actions: actionNames(model),
    ...(table && { optimum: tableOf("optimum") }),
    policies: candidates.map(({ method }, i) => ({
      method,
      actions: tableOf(`actions ${i}`),
      ...(table && { costs: tableOf(`costs ${i}`) }),
    })),
  };
}
