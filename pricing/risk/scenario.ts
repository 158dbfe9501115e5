// What is simulated under a shock. The spots' moves go into the state, and all else into the model's tables. Every
// period keeps its number, and so its random numbers and its part of a policy.

import type { Random, Tensor } from "../../engine/index.ts";
import { differs, InputError } from "../base/input.ts";
import { column } from "../base/tables.ts";
import { periodsOf } from "../trade/account.ts";
import { datesLeft, sharesOf, type Shock, shocked, timeUntil, withCompulsoryTrade } from "../trade/shock.ts";
import type { Terms } from "../trade/trade.ts";
import { whyNoSimulation } from "../market/profile.ts";
import type { State } from "../contract/units.ts";
import type { Job } from "../simulation/job.ts";
import { Model } from "../simulation/model.ts";
import { type Chooser, type PathOptions, type Paths, simulate } from "../simulation/paths.ts";
import { seeing } from "../simulation/viewpoint.ts";
import { hasFirstGuess } from "../value/first-guess.ts";

export interface Scenario {
  model: Model;
  /** The periods that have begun, counting today's. */
  begun: number;
  start: (paths: number) => State;
  /** The strategy sees the shocked market on today's calendar, which a policy's features fit. */
  seeing: (choose: Chooser) => Chooser;
  /** Its `value` is `earned` with the payoff today. */
  play: (
    choose: Chooser,
    paths: number,
    random: Random,
    options: PathOptions<string>,
  ) => Paths<string> & { value: Tensor };
}

function modelOf(job: Job, after: Terms, unit: number | undefined): Model {
  const assets = job.terms.assets.map(({ spot, quoted }, i) => ({ ...after.assets[i]!, spot, quoted }));
  const terms = { ...after, assets };
  if (!differs(terms, job.terms)) return job.model;
  const obstacle = whyNoSimulation(terms);
  if (obstacle) throw new InputError(`This trade cannot be simulated: ${obstacle}`);
  return new Model(terms, job.custom, unit);
}

/** The first period lasts until the next date that is left, and those that have gone by have no length. */
function later(terms: Terms, time: number): Terms {
  const [dates, maturity] = [terms.dates as number[], timeUntil(terms.maturity, time)];
  const next = datesLeft(dates, time)[0] ?? maturity;
  return {
    ...terms,
    maturity,
    dates: dates.map((date) => date && Math.max(timeUntil(date, time), next)),
    exerciseDates: datesLeft(terms.exerciseDates as number[], time),
  };
}

/** By then the position is chosen, its cost is paid, its switch is counted and a user's contract has started. */
function jumpingAfterTrade({ contract }: Model, jumps: Tensor): NonNullable<PathOptions<never>["period"]> {
  return (state, step, choice, draw) => {
    const move = step.equal(0).select(jumps, 0);
    const factor = move.add(1);
    const { growth, own } = draw({ ...state, spots: state.spots.mul(factor) });
    const transition = contract.transition(state, step, choice, { growth: growth.mul(factor), own });
    // The controls need a growth with mean 1, so the jump counts as known.
    const { expected, exposure } = transition;
    return { ...transition, growth, expected: expected.add(exposure.mul(move).sum(0)), exposure: exposure.mul(factor) };
  };
}

/** Throws an `InputError` if the shock leaves nothing that can be simulated. */
export function scenarioOf(job: Job, shock: Shock): Scenario {
  const [terms, { time = 0 }] = [withCompulsoryTrade(job.terms, shock), shock];
  const { unit } = job.model;
  const model = modelOf(job, time ? later(shocked(terms, shock), time) : shocked(terms, shock), unit);
  const [moves, jumps] = [column(sharesOf(terms, shock, "spot")), column(sharesOf(terms, shock, "jump"))];
  const start = (paths: number): State =>
    model.contract.start(paths, (today) => ({ ...today, spots: today.spots.add(moves) }));
  return {
    model,
    begun: periodsOf(terms).filter(({ start }, step) => step === 0 || timeUntil(start, time) < 0).length,
    start,
    seeing(choose) {
      // Under the standard payoff a policy's features are free of units, and it expects the shocked market's own.
      const seen = modelOf(job, shocked(terms, { ...shock, time: 0 }), hasFirstGuess(job.model) ? undefined : unit);
      return seeing(() => seen, choose);
    },
    play(choose, paths, random, options) {
      const [today, period, { varianceReduction }] = [start(paths), jumpingAfterTrade(model, jumps), job.options];
      const played = simulate(model, choose, paths, random, { ...options, varianceReduction, today, period });
      return { ...played, value: played.earned.add(model.contract.payoff(today)) };
    },
  };
}
