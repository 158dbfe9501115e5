// The noise of the plain policy gradient: REINFORCE on one path, with the paper's network, inputs and reward.

import { grad, variable } from "../../engine/index.ts";
import type { Job } from "../../pricing/job.ts";
import { agentOf } from "../../pricing/learning/agent.ts";
import { presetOf } from "../../pricing/learning/presets.ts";
import { Tally } from "../../pricing/statistics.ts";
import { train, variablesOf } from "../../rl/index.ts";
import { Pacer } from "../../rl/pacer.ts";
import type { GradientNoise } from "../data.ts";
import { rounded } from "./numbers.ts";

/** Every sample is taken at the weights that training starts from, so that only the path differs. */
export async function gradientNoise(job: Job, count: number): Promise<GradientNoise> {
  const [{ model }, device] = [job, await job.device()];
  const settings = { ...presetOf("paper", "reinforce", model), features: "raw", batchSize: 1, entropy: 0 } as const;
  const { learner } = agentOf(job, { method: "reinforce", settings });
  const state = variablesOf((await train(device, { ...learner, iterations: 0 }, { seed: job.seed })).tensors);

  const iteration = variable([], [0], "uint32");
  const { loss } = learner.moveAt(0)(state, iteration, job.random("watching").stream(model.steps));
  const bias = state[`actor.${settings.hidden!.length}.bias`]!;
  // The loss is minus a mean over the steps, where the policy gradient is a sum.
  const gradient = grad(loss!, [bias])[0]!.mul(-model.steps);
  const program = await device.compile({ outputs: [gradient], updates: [[iteration, iteration.add(1)]] });
  const pacer = new Pacer(job.options.signal);
  const samples: number[] = [];
  try {
    while (samples.length < count) {
      await program.run();
      samples.push(rounded((await program.read(gradient))[0]!));
      job.report({ stage: "simulating", method: "gradients", fraction: samples.length / count });
      await pacer.breathe();
    }
  } finally {
    program.dispose();
  }

  const [plain, squares] = [new Tally(), new Tally()];
  plain.add(samples);
  squares.add(samples.map((sample) => ((sample - plain.mean) ** 2 * count) / (count - 1)));
  return { steps: model.steps, samples, variance: squares.mean, standardError: squares.standardError };
}
