// Dynamic programming, backward from maturity.

import { getOrCreate } from "../../../engine/graph.ts";
import { expectBasket } from "./basket.ts";
import { exerciseAt } from "../../trade/account.ts";
import { readerOf, type Stage, stageOf } from "./stage.ts";
import { maximise, redraw } from "./choice.ts";
import { layoutOf } from "./layout.ts";
import { finalTimeValue, largest, meanGain, type PeriodReturn, unitsAt } from "./model.ts";
import type { Tick } from "./progress.ts";
import { exerciseValue, KEPT_RETURNS, type Problem } from "./problem.ts";
import { Transition } from "./transition.ts";

/** A period's index and its stage, which is valid until the next is asked for. */
type Stages = AsyncGenerator<[period: number, stage: Stage]>;

/** With no risk, the holder takes the largest gain up to each date on which the trade may end, and the best such date. */
async function* risklessStages(problem: Problem, tick: Tick): Stages {
  const { terms, periods, holdings, states } = problem;
  // By ending: what a surplus of 1 pays then, and each state's largest gain until then.
  const scales = [1];
  let gains = states.map(() => [0]);
  for (let index = periods.length - 1; index >= 0; index--) {
    const period = periods[index]!;
    const units = unitsAt(terms, period.start);
    const held = holdings.map(({ position, next }) => {
      const gain = meanGain(position, units, period.returns);
      return gains[next]!.map((later) => later + gain);
    });
    const valueOf = (holding: number, surplus: number): number => {
      const [above, below] = [Math.max(surplus, 0), Math.min(surplus, 0)];
      const endings = held[holding]!.map((gain, k) => (scales[k]! - 1) * above + scales[k]! * (below + gain));
      return Math.max(largest(endings), -above);
    };
    yield [index, stageOf(problem, period, valueOf)];
    await tick(1 - index / periods.length);
    gains = states.map(({ options }) =>
      scales.map((_, k) => largest(options.map(({ holding, cost }) => held[holding]![k]! - cost * units[0]!))),
    );
    if (!period.mayExercise) continue;
    scales.push(exerciseAt(terms, period.start).scale);
    for (const byEnding of gains) byEnding.push(0);
  }
}

async function* gridStages(problem: Problem, spacing: number, tick: Tick): Stages {
  const VALUES_PER_TICK = 2048;
  const { terms, periods, holdings, states } = problem;
  const layout = layoutOf(problem, spacing);
  const { sheets, rows } = layout;
  const blank = (sheet: number): Float64Array => new Float64Array(sheets[sheet]!.axis.nodes.length * rows);
  const fill = (values: Float64Array, sheet: number, valueAt: (z: number) => number): void =>
    sheets[sheet]!.axis.nodes.forEach((z, node) => values.fill(valueAt(z), node * rows, (node + 1) * rows));
  // Time values at the nodes: of each state on the later date, and of each holding from the earlier one.
  const values = states.map(({ sheet }) => blank(sheet));
  const held = holdings.map(({ next }) => blank(states[next]!.sheet));
  const scratch = sheets.map((_, sheet) => ({
    redrawn: [blank(sheet), blank(sheet)],
    exercised: blank(sheet),
    best: new Uint8Array(blank(sheet).length),
  }));
  const transitions = new Map<readonly PeriodReturn[], Transition[]>();
  const nodesPerTick = Math.ceil(VALUES_PER_TICK / Math.max(rows, 16));

  /** Fills `held`. */
  async function expect(index: number, units: readonly number[]): Promise<void> {
    const { returns } = periods[index]!;
    const isLast = index === periods.length - 1;
    const done = 1 - (index + 1) / periods.length;
    if (transitions.size === KEPT_RETURNS && !transitions.has(returns)) transitions.clear();
    for (const [holding, { position, next }] of holdings.entries()) {
      const { sheet } = states[next]!;
      const target = held[holding]!;
      if (terms.holding === "simultaneous") {
        expectBasket(layout, position, units, returns, isLast ? undefined : values[next]!, target);
        await tick(done);
      } else if (isLast) {
        fill(target, sheet, (z) => finalTimeValue(z, position[sheet]!, returns[sheet]!));
      } else {
        const transition = getOrCreate(transitions, returns, () =>
          terms.limits.map((limits, asset) => new Transition(layout, asset, limits, returns[asset]!)),
        )[sheet]!;
        // With nothing to remember, an asset's two limits lead to the same state.
        if (holdings[holding - sheets.length]?.next !== next) transition.load(values[next]!);
        for (let from = 0; from < target.length / rows; from += nodesPerTick) {
          transition.expect(position[sheet]!, target, from, from + nodesPerTick);
          await tick(done);
        }
      }
    }
  }

  for (let index = periods.length - 1; index >= 0; index--) {
    const period = periods[index]!;
    const units = unitsAt(terms, period.start);
    await expect(index, units);
    yield [index, stageOf(problem, period, readerOf(problem, layout, held, units))];
    if (period.mayExercise) {
      scratch.forEach(({ exercised }, sheet) => fill(exercised, sheet, exerciseValue(terms, period.start)));
    }
    for (const [state, { sheet, options }] of states.entries()) {
      const { redrawn, exercised, best } = scratch[sheet]!;
      const own: Float64Array[] = [];
      const others = [];
      for (const { holding, cost } of options) {
        if (cost === 0 && states[holdings[holding]!.next]!.sheet === sheet) own.push(held[holding]!);
        else others.push({ source: held[holding]!, cost, target: redrawn[others.length]! });
      }
      if (others.length > 0) redraw(layout, sheet, units, others);
      const choices = [...own, ...others.map(({ target }) => target), ...(period.mayExercise ? [exercised] : [])];
      maximise(choices, rows, values[state]!, best);
      await tick(1 - index / periods.length);
    }
  }
}

/** Every period's stage, the last first. */
export function stagesOf(problem: Problem, spacing: number, tick: Tick): Stages {
  return problem.isRiskless ? risklessStages(problem, tick) : gridStages(problem, spacing, tick);
}
