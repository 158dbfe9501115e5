// A plane of states, which the maps are measured on. Each row has one surplus, and each column fixes all else.

import { constant, evaluate, scan, type Tensor, variable } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import type { Terms } from "../../pricing/host.ts";
import { type Job, list, type State } from "../../pricing/internals.ts";
import { ranking, rounded, tabulate } from "./numbers.ts";
import type { Past } from "./past.ts";

export interface Column {
  step: number;
  /** Required under a cost or a cap. */
  past: Past | undefined;
  /** Each asset's discounted spot over today's. The default is 1. */
  spots?: number[];
}

const MOST_DATES = 64;

/** Whether the holder has a choice that a figure can show: on a trading date, before maturity. */
export function hasChoice({ dates, maturity }: Terms): boolean {
  return dates !== "continuous" && dates.length > 0 && maturity > 0;
}

/** The steps at which there is a choice. A live trade's first position is given. */
export function tradingSteps({ model, terms }: Job): number[] {
  return range(model.steps).slice(terms.position ? 1 : 0);
}

/** As many of `steps` as a figure has room for, evenly spread. */
export function thinned(steps: readonly number[]): number[] {
  const count = Math.min(MOST_DATES, steps.length);
  return range(count).map((i) => steps[Math.floor((i * steps.length) / count)]!);
}

/** The assets by how far each can move the account today, furthest first. */
export async function riskiestAssets(job: Job): Promise<number[]> {
  const [risks] = await evaluate(await job.device(), [
    job.model.risks(job.model.contract.start(1), constant(0, [], "uint32")),
  ]);
  return ranking([...risks!]);
}

/**
 * `measure` gets one column's states, as [rows] paths. Each tensor that it names becomes a table [rows][columns].
 * `surpluses` are in the model's unit.
 */
export async function measurePlane(
  job: Job,
  columns: readonly Column[],
  surpluses: readonly number[],
  measure: (state: State, step: Tensor) => Record<string, Tensor>,
): Promise<Record<string, number[][]>> {
  const { contract, assets } = job.model;
  const rows = surpluses.length;
  const steps = columns.map(({ step }) => step);
  const { outputs } = scan<"unused", string>(columns.length, { unused: constant(0) }, (carried, across) => {
    const byAsset = (pick: (column: Column) => number[]): Tensor =>
      variable([columns.length, assets, 1], columns.flatMap(pick)).gather(across).broadcastTo([assets, rows]);
    const state: State = { ...contract.start(rows), surplus: list([...surpluses]) };
    state.spots = state.spots.mul(byAsset(({ spots }) => spots ?? range(assets).fill(1)));
    if (state.held) state.held = byAsset(({ past }) => contract.units.holdingOf(past!.held));
    if (state.switchesLeft) {
      state.switchesLeft = list(columns.map(({ past }) => past!.switchesLeft!))
        .gather(across)
        .broadcastTo([rows]);
    }
    return { state: carried, outputs: measure(state, variable([steps.length], steps, "uint32").gather(across)) };
  });
  const values = await evaluate(await job.device(), Object.values(outputs));
  const tableOf = (i: number): number[][] =>
    tabulate(rows, columns.length, (row, across) => rounded(values[i]![across * rows + row]!, 3));
  return Object.fromEntries(Object.keys(outputs).map((name, i) => [name, tableOf(i)]));
}
