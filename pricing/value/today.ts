// Today's choice, which all paths share. A close call there costs the price little, but moves a whole period's
// sensitivity to the wrong asset. So it is made by V, on many draws, and not by the policy.

import {
  constant,
  evaluate,
  iota,
  range,
  selectState,
  sumOf,
  type Tensors,
  uniformIndex,
  variable,
} from "../../engine/internals.ts";
import type { Alternative } from "../base/greeks.ts";
import { differs } from "../base/input.ts";
import { Tally } from "../base/statistics.ts";
import { hasEarlyExercise } from "../trade/account.ts";
import { type Candidate, inMoney } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import type { Chooser } from "../simulation/paths.ts";
import { choicesOf, MOST_CHOICES } from "./choices.ts";
import { lookAhead } from "./look-ahead.ts";
import type { ValueFunction } from "./network.ts";

export async function withBestToday(job: Job, candidate: Candidate, value: ValueFunction): Promise<Candidate> {
  const DRAWS = 256;
  /** Of the time value. Two choices whose values are this close change places within a small bump. */
  const TIE = 3e-4;
  const { model, terms } = job;
  const { contract, assets } = model;
  const choices = choicesOf(model);
  if (terms.position || choices.count > MOST_CHOICES) return candidate;
  const paths = choices.count > 64 ? 4 : 32;
  const [state, step] = [contract.start(choices.count * paths), constant(0, [], "uint32")];
  const choice = choices.at(iota(choices.count * paths).div(paths));
  const means = lookAhead(model, value, { state, choice, paths, step }, DRAWS, job.random("choosing"));
  const gain = contract.earlyGain(contract.start(1), step);
  const exercising = (contract.mayGainByExercise && contract.mayExercise(step)?.select(gain, -1e30)) || constant(-1e30);
  const units = contract.holding(state, step, choice).div(contract.units.holdingPerUnit).broadcastTo(state.spots.shape);
  const outputs = [exercising, means, units];
  const [ofExercise, samples, positions] = await evaluate(await job.device(), outputs);
  const values = range(choices.count).map((i) => sumOf(range(paths), (path) => samples![i * paths + path]!) / paths);
  const best = Math.max(...values);
  const within = (margin: number): number[] =>
    range(choices.count)
      .filter((i) => !(values[i]! < best - margin))
      .sort((i, j) => values[j]! - values[i]!);

  function alternativesWithin(margin: number): Alternative[] {
    const [first, ...others] = within(margin / model.unit).map((i, _, [leader]) => {
      const tally = new Tally();
      tally.add(range(paths).map((path) => samples![i * paths + path]! - samples![leader! * paths + path]!));
      const { mean: difference, standardError } = inMoney(model, tally);
      const position = range(assets).map((asset) =>
        Number(positions![(asset * choices.count + i) * paths]!.toPrecision(6)),
      );
      return { position, difference, standardError };
    });
    return others.filter(({ position }) => differs(position, first!.position));
  }

  const among =
    (numbers: number[]): Chooser =>
    (played, state, step, random) => {
      const { shape } = state.surplus;
      const pick = uniformIndex(random.stream("tie"), shape, numbers.length);
      const today: Tensors = { ...choices.at(variable([numbers.length], numbers, "uint32").gather(pick)) };
      if (hasEarlyExercise(terms)) today.exercise = variable([], [ofExercise![0]! > best ? 1 : 0]).greater(0);
      const later = candidate.choose(played, state, step, random) as Tensors;
      return selectState(step.greater(0), later, today);
    };
  const amongTies = among(within(TIE * Math.abs(best)));
  return { ...candidate, choose: among(within(0).slice(0, 1)), amongTies, alternativesWithin };
}
