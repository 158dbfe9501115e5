// Continuous trading in one asset. As the periods of model.ts shrink, the value v(z), in the asset's unit, comes to obey
//
//   −dv = (growth − 1)·v + max over q of [(q·(gain − 1) − z·(growth − 1))·v′ + ½·deviation²·(q − z)²·v″],
//
// and it is never below the payoff where exercise is allowed. Each step is implicit, and solved by policy iteration.

import { deviationOver, exerciseAt, initialSurplus } from "../../trade/account.ts";
import type { SurplusAxis } from "./axis.ts";
import { maximise } from "./choice.ts";
import { layoutOf } from "./layout.ts";
import { type PeriodReturn, returnOver, unitAt } from "./model.ts";
import type { Problem } from "./problem.ts";
import type { Tick } from "./progress.ts";

/** A node's control is the level of the limit that is held, or this. */
const EXERCISE = 2;
/** The coarser of two solutions has this many nodes for each of a grid on dates, and STEPS / spacing² steps. */
export const DENSITY = 3;
export const STEPS = 6;

class Solver {
  readonly axis: SurplusAxis;
  readonly values: Float64Array;
  readonly controls: Uint8Array;
  /** By control: at each node, v = constant + below·(the next v down) + above·(the next v up). */
  readonly #equations: Record<"constant" | "below" | "above", Float64Array>[];
  readonly #factors: Float64Array;

  /** At maturity. Where no control is better than another, the holder is long below 0, and otherwise short. */
  constructor(axis: SurplusAxis) {
    const blank = (): Float64Array => new Float64Array(axis.nodes.length);
    this.axis = axis;
    this.values = axis.nodes.map((z) => Math.max(z, 0));
    this.controls = Uint8Array.from(axis.nodes, (z) => Number(z < 0));
    this.#equations = [0, 1, EXERCISE].map(() => ({ constant: blank(), below: blank(), above: blank() }));
    this.#factors = blank();
  }

  /** One step back. Exercise pays `scale`·z: give 0 where it is not allowed. */
  step(limits: readonly number[], periodReturn: PeriodReturn, scale: number): void {
    const { nodes } = this.axis;
    limits.forEach((units, level) => this.#discretise(level, units, periodReturn));
    const { constant } = this.#equations[EXERCISE]!;
    for (let i = 0; i < nodes.length; i++) constant[i] = scale ? scale * nodes[i]! : -Infinity;
    // An iteration that changes nothing ends it, which is usually the first or second.
    for (let left = nodes.length; left > 0; left--) {
      this.#solve();
      if (!this.#improve()) break;
    }
  }

  /** Central differences, with just enough more diffusion to keep the weights positive. The ends are straight. */
  #discretise(level: number, units: number, { gain, growth, deviation }: PeriodReturn): void {
    const { nodes } = this.axis;
    const { constant, below, above } = this.#equations[level]!;
    for (let i = 0; i < nodes.length; i++) {
      const z = nodes[i]!;
      const drift = units * (gain - 1) - z * (growth - 1);
      if (i === 0 || i === nodes.length - 1) {
        constant[i] = growth * this.values[i]! + (i && drift);
        continue;
      }
      // Lengths are in cells, since their squares could underflow.
      const cell = nodes[i + 1]! - nodes[i - 1]!;
      const down = (z - nodes[i - 1]!) / cell;
      const up = 1 - down;
      const speed = drift / cell;
      const diffusion = Math.max(((deviation * (units - z)) / cell) ** 2, speed * up, -speed * down);
      const [lower, upper] = [(diffusion - speed * up) / down, (diffusion + speed * down) / up];
      const share = 1 / (1 + lower + upper);
      constant[i] = growth * this.values[i]! * share;
      below[i] = lower * share;
      above[i] = upper * share;
    }
  }

  /** The values under the present controls, by the Thomas algorithm. */
  #solve(): void {
    const [values, controls, equations, factors] = [this.values, this.controls, this.#equations, this.#factors];
    for (let i = 0, factor = 0, value = 0; i < values.length; i++) {
      const { constant, below, above } = equations[controls[i]!]!;
      const pivot = 1 / (1 - below[i]! * factor);
      factors[i] = factor = above[i]! * pivot;
      values[i] = value = (constant[i]! + below[i]! * value) * pivot;
    }
    for (let i = values.length - 2; i >= 0; i--) values[i]! += factors[i]! * values[i + 1]!;
  }

  /** Takes each control that beats the present one by more than rounding, and says whether there was any. */
  #improve(): boolean {
    const [values, controls, equations] = [this.values, this.controls, this.#equations];
    let isChanged = false;
    for (let i = 0; i < values.length; i++) {
      let best = values[i]! + 1e-14 * (Math.abs(values[i]!) + this.axis.width);
      for (let control = 0; control <= EXERCISE; control++) {
        const { constant, below, above } = equations[control]!;
        const value = constant[i]! + below[i]! * (values[i - 1] ?? 0) + above[i]! * (values[i + 1] ?? 0);
        if (value <= best || control === controls[i]) continue;
        best = value;
        controls[i] = control;
        isChanged = true;
      }
    }
    return isChanged;
  }
}

/** Today's time value and control, with `fineness` times the nodes and its square times the steps. */
async function solveAt(problem: Problem, spacing: number, fineness: number, tick: Tick) {
  const { terms, periods } = problem;
  const { axis } = layoutOf(problem, spacing / DENSITY / fineness).sheets[0]!;
  const solver = new Solver(axis);
  const { values, controls } = solver;
  const isAmerican = terms.exerciseDates === "continuous";
  const deviation = deviationOver(terms, 0, { start: 0, end: terms.maturity });
  for (const { start, end, mayExercise, returns } of [...periods].reverse()) {
    // A stretch gets steps for its time, its variance or its yield: a dividend has only the last. The 1 below is for
    // a short stretch just before a date of exercise, which has a kink to smooth.
    const ofVariance = (returns[0]!.deviation / deviation) ** 2 || 0;
    const share = Math.max((end - start) / terms.maturity || 0, ofVariance, Math.abs(Math.log(returns[0]!.growth)));
    const steps = fineness ** 2 * (1 + Math.round((STEPS * share) / spacing ** 2));
    const timeAt = (step: number): number => start + ((end - start) * step) / steps;
    for (let step = steps - 1; step >= 0; step--) {
      const periodReturn = returnOver(terms, 0, { start: timeAt(step), end: timeAt(step + 1) });
      solver.step(terms.limits[0]!, periodReturn, isAmerican ? exerciseAt(terms, timeAt(step)).scale : 0);
      await tick(1 - timeAt(step) / terms.maturity || 0);
    }
    if (isAmerican || !mayExercise || start === 0) continue;
    const { scale } = exerciseAt(terms, start);
    maximise([values.slice(), axis.nodes.map((z) => scale * z)], 1, values, controls.slice());
  }
  const unit = unitAt(terms, 0, 0);
  const z = initialSurplus(terms) / unit;
  axis.locate(z);
  const timeValues = values.map((value, i) => value - Math.max(axis.nodes[i]!, 0));
  const below = axis.nodes.findLastIndex((node) => node <= z);
  return { timeValue: unit * axis.read(timeValues, 0, 1), control: controls[Math.max(below, 0)]! };
}

/** Today's time value, and the units to hold: `undefined` to exercise. The error of order spacing² is extrapolated away. */
export async function solveContinuous(problem: Problem, spacing: number, tick: Tick) {
  const coarse = await solveAt(problem, spacing, 1, (done) => tick(done / 9));
  const fine = await solveAt(problem, spacing, 2, (done) => tick((1 + 8 * done) / 9));
  const units: number | undefined = problem.terms.limits[0]![fine.control];
  return { timeValue: (4 * fine.timeValue - coarse.timeValue) / 3, units };
}
