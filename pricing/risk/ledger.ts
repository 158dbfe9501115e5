// A strategy's paths, date by date, in money of each date.

import { concat, constant, iota, scalar, stack, type Tensor, type Tensors } from "../../engine/internals.ts";
import type { Job } from "../simulation/job.ts";
import { type Chooser, type PathOptions, simulate } from "../simulation/paths.ts";
import { withExercise } from "../value/look-ahead.ts";
import type { ValueFunction } from "../value/network.ts";

export type Entry = "spots" | "positions" | "accounts" | "payments" | "values" | "ends";

/** Each has the paths as its first axis. `given` is [dates + 1, assets, paths]: spots to play in place of the market's. */
export function ledgerOf(
  job: Job,
  choose: Chooser,
  value: ValueFunction,
  paths: number,
  given?: Tensor,
): Tensors<Entry> {
  const { model, terms } = job;
  const { market, contract, steps } = model;
  const start = contract.start(paths);
  const { growth, money, scale, shift } = contract.units.byDate;

  const period: PathOptions<never>["period"] = (state, step, choice, draw) => {
    const [drawn, next] = [draw(state), step.add(1)];
    const forward = market.after(state, step, { ...drawn, growth: growth.gather(next) }).spots.mul(market.spotsToday);
    return contract.transition(
      state,
      step,
      choice,
      given ? { ...drawn, growth: given.gather(next).div(forward) } : drawn,
    );
  };
  // All is discounted here. A period pays at its start and at its end.
  const { recorded } = simulate(model, choose, paths, job.random("pricing"), {
    period,
    record(state, step, { exercise }, { next, ends, holding, payments: [first = 0, last = 0] }) {
      const live = state.live ?? constant(1, [paths], "bool");
      const exercises = live.and(exercise?.and(contract.mayExercise(step) ?? 0) ?? 0);
      const plays = live.and(exercises.not());
      const closing = step
        .equal(steps - 1)
        .or(ends ?? 0)
        .select(contract.payoff(next, step.add(1)), 0);
      const worth = withExercise(model, value(state, step)(state, step), state, step).add(contract.payoff(state));
      const paid = contract.payoff(state, step);
      return {
        spots: next.spots,
        surplus: next.surplus,
        plays: plays.toFloat(),
        positions: plays.select(holding.div(contract.units.holdingPerUnit), 0),
        atStart: exercises.select(paid, plays.select(first, 0)),
        atEnd: plays.select(closing.add(last), 0),
        worth: exercises.select(paid, plays.select(worth, 0)),
      };
    },
  });
  const fromToday = (today: Tensor, later: Tensor): Tensor => concat([stack([today]), later]).transpose();
  const withEnd = (atStart: Tensor): Tensor => atStart.pad(0, 1).add(recorded.atEnd.pad(1, 0)).transpose().mul(money);
  const accounts = fromToday(start.surplus, recorded.surplus).mulAdd(scale, shift).mulAdd(money, scalar(terms.strike));
  const ends = recorded.plays.sum(0);
  return {
    spots: fromToday(start.spots, recorded.spots).mul(market.spotsToday).mul(growth).transpose([0, 2, 1]),
    positions: recorded.positions.transpose([2, 0, 1]),
    accounts: iota(steps + 1)
      .toFloat()
      .greater(ends.reshape([-1, 1]))
      .select(0, accounts),
    payments: withEnd(recorded.atStart),
    values: withEnd(recorded.worth),
    ends: ends.toUint(),
  };
}
