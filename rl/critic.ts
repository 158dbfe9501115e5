// What the two forms of A2C share: the critic, and what each makes of a batch of episodes.

import type { Operand, Random, Tensor, Tensors } from "../engine/index.ts";
import type { Environment } from "./environment.ts";
import { mlp } from "./mlp.ts";
import type { Activation, Settings } from "./settings.ts";

/**
 * The expected reward still to come, in units of the observation's scale: [batch]. Where the environment has `levels`,
 * it leaves out each step's level. Groups' opinions are averaged.
 */
export function criticOf(parameters: Tensors, features: Tensor, activation: Activation): Tensor {
  const opinions = mlp("critic", parameters, features, activation).gather(0);
  return opinions.shape.length === 1 ? opinions : opinions.mean(0);
}

/** What a batch of episodes teaches. But for the score and the drift, its tensors have an entry for each sample. */
export interface Judgement {
  actorLoss: Tensor;
  criticLoss: Tensor;
  /** A scalar to add to the loss. */
  drift?: Operand;
  logPolicy: Tensor[];
  live: Tensor | undefined;
  /** The mean total reward of an episode, where it is known. */
  score?: Tensor;
}

export type Judge = (
  environment: Environment,
  parameters: Tensors,
  settings: Pick<Settings, "activation" | "batchSize" | "lambda" | "normaliseAdvantages">,
  random: Random,
) => Judgement;
