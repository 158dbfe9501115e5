// The gradients that matter in the end: each learner's whole loss, and the simulator's, which gives the Greeks.

import { topologicalOrder } from "../engine/graph.ts";
import { type Device, evaluate, Random, type Tensors, variable } from "../engine/index.ts";
import { mapValues } from "../engine/named.ts";
import { LEARNING_METHODS, type LearningMethod, readTrade } from "../pricing/host.ts";
import type { Policy } from "../pricing/index.ts";
import { agentOf, callRule, Job, measureScales, Model, networksOf, presetOf, simulate } from "../pricing/internals.ts";
import type { Learner } from "../rl/index.ts";
import type { Settings } from "../rl/settings.ts";
import { type Context, type Finding, Sampler } from "./check.ts";
import { checkGradient, type GradientCase, weigh } from "./gradients.ts";

const TRADE = {
  market: {
    assets: [
      { spot: 100, volatility: 0.3 },
      { spot: 120, volatility: 0.2, dividendYield: 0.03 },
    ],
    correlation: 0.4,
  },
  contract: { maturity: 1, steps: 3, account: 4 },
};

/** Small enough for float64 differences. The entropy is weighted heavily, so that an error in it shows. */
const SMALL: Partial<Settings> = {
  hidden: [6],
  activation: "relu",
  batchSize: 12,
  points: 12,
  innerPaths: 2,
  entropy: 0.3,
};

/** Variables that hold the values of `tensors`. */
async function settle(reference: Device, tensors: Tensors): Promise<Tensors> {
  const [names, values] = [Object.keys(tensors), await evaluate(reference, Object.values(tensors))];
  return mapValues(tensors, ({ shape }, name) => variable(shape, Float32Array.from(values[names.indexOf(name)]!)));
}

function learnerOf(method: LearningMethod, { reference: device, seed }: Context, lookAhead: boolean): Promise<Learner> {
  return Job.run(TRADE, { device, seed }, async (job) => {
    const settings = presetOf("tuned", method, job.model, {
      ...SMALL,
      lookAhead,
      ...(lookAhead && { batchSize: 4 }),
    }) as Policy["settings"];
    return agentOf(job, { method, settings, tensors: await measureScales(job) }).learner;
  });
}

async function lossOf(
  method: LearningMethod,
  context: Context,
  sampler: Sampler,
  lookAhead = false,
): Promise<GradientCase> {
  const { reference, seed } = context;
  const [learner, random] = [await learnerOf(method, context, lookAhead), Random.fromSeed(seed)];

  // Random weights, because a new network's are too small to reach every branch.
  const initial = learner.initial(random);
  const isWeight = (name: string): boolean => name in networksOf(initial);
  let state = mapValues(initial, (tensor, name) => (isWeight(name) ? sampler.variable(tensor.shape) : tensor));
  // A learner may gather data before its first step down a loss.
  for (let iteration = 0; ; iteration++) {
    state = await settle(reference, state);
    const { loss, state: next } = learner.moveAt(iteration)(state, variable([], [iteration], "uint32"), random);
    const sources = Object.keys(state).flatMap((name) => (isWeight(name) ? [state[name]!] : []));
    if (loss)
      return { name: `gradient of ${method}'s loss${lookAhead ? ", looking ahead" : ""}`, scalar: loss, sources };
    if (iteration > 0) throw new Error(`${method} shows no loss`);
    state = next;
  }
}

function throughSimulator(seed: number, sampler: Sampler): GradientCase {
  const model = new Model(readTrade(TRADE));
  const { earned, end } = simulate(model, callRule, 16, Random.fromSeed(seed));
  // The Greeks differentiate by the model's tables. Those of a number for each asset include the spots and volatilities.
  const sources = topologicalOrder([earned]).filter(
    ({ op, shape }) => op.kind === "variable" && shape.join() === "2,1",
  );
  const scalar = weigh(earned, sampler).add(weigh(end.spots, sampler)).add(weigh(end.surplus, sampler));
  return { name: "gradient through the simulator", scalar, sources };
}

export async function* auditLosses(context: Context): AsyncIterable<Finding> {
  const { device, seed } = context;
  const sampler = new Sampler(seed);
  for (const method of LEARNING_METHODS) yield checkGradient(device, sampler, await lossOf(method, context, sampler));
  yield checkGradient(device, sampler, throughSimulator(seed, sampler));
  yield checkGradient(device, sampler, await lossOf("a2c", context, sampler, true));
}
