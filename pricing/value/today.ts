// Today's choice, which all paths share. A close call there costs the price little, but moves a whole period's
// sensitivity to the wrong asset. So it is made by V, on many draws, and not by the policy.

import { uniformIndex } from "../../engine/batch.ts";
import { constant, evaluate, iota, type Tensors, variable } from "../../engine/index.ts";
import { selectState } from "../../engine/named.ts";
import { range } from "../../engine/shape.ts";
import { hasEarlyExercise } from "../trade/account.ts";
import { type Candidate } from "../simulation/estimator.ts";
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
  const { contract } = model;
  const choices = choicesOf(model);
  if (terms.position || choices.count > MOST_CHOICES) return candidate;
  const paths = choices.count > 64 ? 4 : 32;
  const [state, step] = [contract.start(choices.count * paths), constant(0, [], "uint32")];
  const choice = choices.at(iota(choices.count * paths).div(paths));
  const means = lookAhead(model, value, { state, choice, paths, step }, DRAWS, job.random("choosing"));
  const gain = contract.earlyGain(contract.start(1), step);
  const exercising = (contract.mayGainByExercise && contract.mayExercise(step)?.select(gain, -1e30)) || constant(-1e30);
  const [values, ofExercise] = await evaluate(await job.device(), [means.reshape([-1, paths]).mean(1), exercising]);
  const best = Math.max(...values!);
  const within = (margin: number): number[] => range(choices.count).filter((i) => !(values![i]! < best - margin));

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
  return { ...candidate, choose: among(within(0).slice(0, 1)), amongTies: among(within(TIE * Math.abs(best))) };
}
