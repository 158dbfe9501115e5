// What a strategy does today.

import { constant, evaluate } from "../../engine/internals.ts";
import { mayExerciseToday } from "../trade/account.ts";
import type { Candidate } from "./estimator.ts";
import { Job } from "./job.ts";

export interface Today {
  /** The units of each asset that the strategy holds today. They are all 0 if it exercises. */
  position: number[];
  /** Where early exercise is allowed today: whether the strategy takes it. */
  exercise?: boolean;
  /** Where the contract has `choices`, and the strategy takes one today: that entry. */
  choice?: number;
}

/** For a random strategy, on the first path. */
export async function todayOf(job: Job, { choose }: Candidate): Promise<Today> {
  const { model, terms } = job;
  const { contract } = model;
  if (terms.position) return { position: [...terms.position] };
  const [state, step] = [contract.start(1), constant(0, [], "uint32")];
  const choice = choose(model, state, step, job.random("pricing").stream("choices"));
  const held = contract.holding(state, step, choice).div(contract.units.holdingPerUnit);
  const taken = contract.choices(state, step)?.gather(choice.entry ?? 0);
  const outputs = [held, choice.units ?? held, choice.exercise?.toFloat() ?? constant(0), taken ?? constant(0)];
  const [units, asked, wish, entry] = await evaluate(await job.device(), outputs);
  const exercise = mayExerciseToday(terms) ? wish![0] === 1 : undefined;

  // Float32 has rounded the holding. The number that it came from is given in its place.
  const position = terms.startingPosition.map((start, i) => {
    const sources = [start, ...contract.levels.map((level) => level[i]!), Number(asked![i]!.toPrecision(7))];
    const source = sources.find((exact) => Math.abs(units![i]! - exact) <= 1e-6 * Math.abs(exact));
    return exercise ? 0 : (source ?? units![i]!) + 0;
  });
  return {
    position,
    ...(exercise !== undefined && { exercise }),
    ...(taken && !exercise && { choice: Number(entry![0]!.toPrecision(7)) }),
  };
}
