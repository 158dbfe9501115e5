// The first period, integrated from today's exact state. It takes the next date's maximum at every point instead of at
// the nodes, so it stays accurate when the period is too short, or a live position too small, to smooth out the kinks.

import { hasPricedChanges } from "../../trade/contract.ts";
import { normalPdf } from "../../../engine/normal.ts";
import { initialSurplus } from "../../trade/account.ts";
import { solveContinuous } from "./continuous.ts";
import { stagesOf } from "./induction.ts";
import { finalTimeValue, largest, meanGain, overshoot, paidFromGains, unitsAt } from "./model.ts";
import { exerciseValue, type Problem } from "./problem.ts";
import type { Tick } from "./progress.ts";
import type { Stage } from "./stage.ts";

const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** Something that the holder may do today. */
export interface Choice {
  /** `undefined` to exercise. */
  position: readonly number[] | undefined;
  /** Its value less max(surplus, 0). */
  timeValue: number;
}

/** What is held over the first period: `asset` is the one whose shock the lattice follows most closely. */
interface FirstHolding {
  position: readonly number[];
  asset: number;
  next: number;
  /** In the first asset's unit. */
  cost: number;
}

/** Any of the starting state's options, or only a live trade's position. */
function holdingsToday({ terms, holdings, states, start }: Problem): FirstHolding[] {
  const { position } = terms;
  if (position) return [{ position, asset: position[1] ? 1 : 0, next: start, cost: 0 }];
  return states[start]!.options.map(({ holding, cost }) => {
    const { position, next } = holdings[holding]!;
    return { position, asset: states[next]!.sheet, next, cost };
  });
}

/** By a golden-ratio lattice over the two shocks: no kink lines up with it, so their errors average out. */
async function integrateFirstPeriod(
  { terms, periods }: Problem,
  { position, asset, next }: FirstHolding,
  surplus: number,
  stage: Stage | undefined,
  spacing: number,
  tick: Tick,
): Promise<number> {
  const POINTS_PER_TICK = 4096;
  const { returns } = periods[0]!;
  const units = unitsAt(terms, 0);
  if (!stage && terms.holding !== "simultaneous") {
    return units[asset]! * finalTimeValue(surplus / units[asset]!, position[asset]!, returns[asset]!);
  }
  const { deviation, along, across } = returns[asset]!;
  const range = 6.5 + Math.max(deviation, Math.hypot(along, across));
  // The points must move smoothly with the terms, or their noise would not cancel in a bump.
  const step = spacing ** 2 / (across > 0 || terms.holding === "simultaneous" ? 4 * range : 1);
  const points = Math.ceil(range / step);
  const shocks = new Float64Array(2);
  let sum = 0;
  let total = 0;
  for (let k = -points; k <= points; k++) {
    if (k % POINTS_PER_TICK === 0) await tick(1);
    const own = k * step;
    const independent = across > 0 ? 2 * range * (k * GOLDEN_RATIO - Math.round(k * GOLDEN_RATIO)) : 0;
    if (own * own + independent * independent > range * range) continue;
    shocks[asset] = deviation * (own - deviation / 2);
    shocks[1 - asset] = along * (own - along / 2) + across * (independent - across / 2);
    let later = surplus;
    for (let i = 0; i < position.length; i++) {
      if (position[i]) later += position[i]! * units[i]! * (returns[i]!.gain * Math.exp(shocks[i]!) - 1);
    }
    const weight = normalPdf(own) * normalPdf(independent);
    sum += weight * ((stage ? largest(stage(next, later, shocks)) : 0) + overshoot(surplus, later));
    total += weight;
  }
  return sum / total + (surplus < 0 ? 0 : meanGain(position, units, returns));
}

async function holdingChoices(problem: Problem, spacing: number, tick: Tick): Promise<Choice[]> {
  const { terms, periods } = problem;
  let next: Stage | undefined;
  if (periods.length > 1) {
    for await (const [period, stage] of stagesOf(problem, spacing, tick)) {
      next = stage;
      if (period === 1) break;
    }
  }
  const surplus = initialSurplus(terms);
  const choices = [];
  for (const holding of holdingsToday(problem)) {
    const paid = holding.cost * unitsAt(terms, 0)[0]!;
    const timeValue = await integrateFirstPeriod(problem, holding, surplus - paid, next, spacing, tick);
    choices.push({ position: holding.position, timeValue: timeValue - paidFromGains(surplus, paid) });
  }
  return choices;
}

/** In the same order for every trade that differs only in its market or its account. Exercise is the last. */
export async function choicesToday(problem: Problem, spacing: number, tick: Tick): Promise<Choice[]> {
  const { terms, periods } = problem;
  const exercise = { position: undefined, timeValue: exerciseValue(terms, 0)(initialSurplus(terms)) };
  const endings = periods[0]!.mayExercise ? [exercise] : [];
  if (terms.dates !== "continuous") return [...(await holdingChoices(problem, spacing, tick)), ...endings];
  const { timeValue, units } = await solveContinuous(problem, spacing, tick);
  return [units === undefined ? exercise : { position: [units], timeValue }, ...endings];
}

export function bestTimeValue(choices: readonly Choice[]): number {
  return largest(choices.map(({ timeValue }) => timeValue));
}

/**
 * The index of the best choice. Among those within `doubt` of it: the position that is held, where changing it has a
 * price; short from a surplus of 0 or more, else long; then the first asset.
 */
export function bestChoice({ terms, positions }: Problem, choices: readonly Choice[], doubt: number): number {
  const cutoff = bestTimeValue(choices) - doubt;
  const tied = choices.filter(({ timeValue }) => timeValue >= cutoff);
  const side = terms.holding === "simultaneous" ? 1 : terms.assets.length;
  const preferred = initialSurplus(terms) < 0 ? positions.slice(-side) : positions.slice(0, side);
  const choice = hasPricedChanges(terms) ? undefined : tied.find(({ position }) => preferred.includes(position!));
  return choices.indexOf(choice ?? tied[0]!);
}
