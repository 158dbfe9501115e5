// The noise of the plain policy gradient: REINFORCE on one path, with the paper's network, inputs and reward.

import { grad } from "../../engine/index.ts";
import { agentOf, type Job, presetOf } from "../../pricing/internals.ts";
import { train, variablesOf } from "../../rl/index.ts";
import type { GradientNoise } from "../data.ts";
import { rounded, tallyOf } from "./numbers.ts";
import { replay } from "./replay.ts";

/** Every sample is taken at the weights that training starts from, so that only the path differs. */
export async function gradientNoise(job: Job, count: number): Promise<GradientNoise> {
  const [{ model }, device] = [job, await job.device()];
  const settings = { ...presetOf("paper", "reinforce", model), features: "raw", batchSize: 1, entropy: 0 } as const;
  const { learner } = agentOf(job, { method: "reinforce", settings });
  const state = variablesOf((await train(device, { ...learner, iterations: 0 }, { seed: job.seed })).tensors);

  const bias = state[`actor.${settings.hidden!.length}.bias`]!;
  const gradients = await replay(job, "gradients", count, (iteration) => {
    const { loss } = learner.moveAt(0)(state, iteration, job.random("watching").stream(model.steps));
    // The loss is minus a mean over the steps, where the policy gradient is a sum.
    return grad(loss!, [bias])[0]!.mul(-model.steps);
  });

  const samples = gradients.map(([first]) => rounded(first!));
  const { mean } = tallyOf(samples);
  const squares = tallyOf(samples.map((sample) => ((sample - mean) ** 2 * count) / (count - 1)));
  return { steps: model.steps, samples, variance: squares.mean, standardError: squares.standardError };
}
