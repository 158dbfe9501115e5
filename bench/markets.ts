// The cases that simulate a market. Our side is the simulator and the learner that `price` uses. Outside preset
// `tuned`, it averages the plain payoff.

import {
  concat,
  type Device,
  evaluate,
  openDevice,
  Random,
  stack,
  type Tensor,
  type Tensors,
  updatesOf,
  variable,
} from "../engine/index.ts";
import { under } from "../engine/named.ts";
import { range } from "../engine/shape.ts";
import { logitsOf } from "../rl/actor.ts";
import { sampleAction } from "../rl/decisions.ts";
import { a2c, initAdam, type Learner } from "../rl/index.ts";
import { type HyperParameters, type Preset, readTrade, Tally } from "../pricing/host.ts";
import {
  callRule,
  type Chooser,
  discreteOutputs,
  environmentOf,
  Model,
  observerOf,
  presetOf,
  simulate,
} from "../pricing/internals.ts";
import type { Case, Targets } from "./cases.ts";
import { parametersOf, runnerOf } from "./kernels.ts";
import { tunedChooser, tunedLearner, tunedSettings } from "./tuned.ts";
import { type Market, type Network, type Runner, sampleNetwork, transposed, type Work } from "./work.ts";

const MARKET: Market = { spots: [1, 1], volatilities: [0.2, 0.17], correlation: 0.5, steps: 32 };
const PATHS = 2 ** 18;
/** As in the paper's experiments on two assets. */
const TRAINING_STEPS = 10;
/** For estimating the deviation of a path's earnings. */
const PILOT_PATHS = 4096;

/** Further assets repeat the first two. */
function modelOf({ spots, volatilities, correlation, steps }: Market, count = 2): Model {
  const assets = range(count).map((i) => ({ spot: spots[i % 2], volatility: volatilities[i % 2] }));
  return new Model(readTrade({ market: { assets, correlation }, contract: { maturity: 1, steps } }));
}

function sampledFrom(policy: Network): Chooser {
  const parameters = parametersOf("actor", policy);
  return (model, state, step, random) => {
    const { time, account, spots } = model.view(state, step);
    return { action: sampleAction([logitsOf(parameters, concat([stack([time, account]), spots]), "relu")], random) };
  };
}

function prepareSimulation(device: Device, model: Model, choose: Chooser, paths: number): Promise<Runner> {
  const { earned } = simulate(model, choose, paths, Random.fromSeed(1), { varianceReduction: false });
  const payoffs = earned.mul(model.unit);
  return runnerOf(device, stack([payoffs.sum(), payoffs.square().sum()]));
}

function simulation(name: string, targets: Targets, policy?: Network): Case {
  const work: Work = { kind: "simulate", market: MARKET, paths: PATHS, ...(policy && { policy }) };
  const prepare = (device: Device) =>
    prepareSimulation(device, modelOf(MARKET), policy ? sampledFrom(policy) : callRule, PATHS);
  return { name, setUp: () => ({ work, prepare }), amount: PATHS * MARKET.steps, unit: "M path-steps/s", targets };
}

const UNDER_RULE = simulation("simulate-rule", { wasm: 8, webgpu: 3 });

/** `simulate-rule` at another size. */
function growth(name: string, { paths = PATHS, steps = MARKET.steps, assets = 2 }): Case {
  const prepare = (device: Device) => prepareSimulation(device, modelOf({ ...MARKET, steps }, assets), callRule, paths);
  return { name, setUp: () => ({ prepare }), amount: paths * steps, unit: "M path-steps/s", usual: UNDER_RULE };
}

function learnerOf(model: Model, preset: Preset): Learner {
  if (preset === "tuned") return tunedLearner(model);
  const { features, rewards = "terminal", spread, ...settings } = presetOf(preset, "a2c", model);
  const observer = observerOf(features, {});
  return a2c(environmentOf(model, observer, discreteOutputs(model, observer), { rewards, spread }), settings);
}

/** The learner's own starting point, as variables. */
async function initialState(device: Device, learner: Learner): Promise<Tensors> {
  const initial = Object.entries(learner.initial(Random.fromSeed(1)));
  const values = await evaluate(
    device,
    initial.map(([, tensor]) => tensor),
  );
  return Object.fromEntries(initial.map(([name, { shape }], i) => [name, variable(shape, values[i])]));
}

/** The network `name` of a learner's state, as the peers take it. */
async function networkOf(device: Device, state: Tensors, name: string): Promise<Network> {
  const tensors = Object.values(under(name, state));
  return (await evaluate(device, tensors)).map((values, i) => {
    const [outputs, inputs = 1] = tensors[i]!.shape;
    return transposed({ shape: [outputs!, inputs], values: Float32Array.from(values) });
  });
}

/** Makes the peers' work from the learner's own starting point. */
function workFrom(learner: Learner, make: (device: Device, state: Tensors) => Promise<Work>): () => Promise<Work> {
  return async () => {
    const device = await openDevice({ backend: "wasm", threads: 1 });
    try {
      return await make(device, await initialState(device, learner));
    } finally {
      await device.dispose();
    }
  };
}

function prepareIteration(device: Device, learner: Learner, state: Tensors): Promise<Runner> {
  const iteration = variable([], [0], "uint32");
  const { state: next, score } = learner.moveAt(0)(state, iteration, Random.fromSeed(1));
  return runnerOf(device, score!, [...updatesOf(state, next), [iteration, iteration.add(1)]]);
}

function iteration(name: string, preset: Preset, targets?: Targets): Case {
  const market = { ...MARKET, steps: TRAINING_STEPS };
  const model = modelOf(market);
  const { batchSize: paths, ...settings } =
    preset === "tuned" ? tunedSettings(model) : (presetOf(preset, "a2c", model) as HyperParameters);
  function setUp(): ReturnType<Case["setUp"]> {
    const learner = learnerOf(model, preset);
    if (preset !== "paper") {
      return {
        work: workFrom(learner, async (device, state) => {
          const [actor, critic] = [await networkOf(device, state, "actor"), await networkOf(device, state, "critic")];
          return { kind: "a2c-tuned", market, paths, actor, critic, settings };
        }),
        prepare: async (device) => prepareIteration(device, learner, await initialState(device, learner)),
      };
    }
    const [actor, critic] = [sampleNetwork([4, 128, 4], 10), sampleNetwork([4, 128, 1], 20)];
    const state = initAdam({ ...parametersOf("actor", actor), ...parametersOf("critic", critic) });
    return {
      work: { kind: "a2c", market, paths, actor, critic, settings },
      prepare: (device) => prepareIteration(device, learner, state),
    };
  }
  return { name, setUp, amount: paths * market.steps, unit: "M path-steps/s", targets };
}

/** As `price` values what it has learned: a network's most probable action, with variance reduction. */
function learnedSimulation(name: string): Case {
  function setUp(): ReturnType<Case["setUp"]> {
    const model = modelOf(MARKET);
    const learner = learnerOf(model, "tuned");
    function earnings(weights: Tensors, paths: number): Tensor {
      return simulate(model, tunedChooser(learner, weights), paths, Random.fromSeed(1)).earned;
    }
    return {
      work: workFrom(learner, async (device, weights) => {
        const pilot = new Tally();
        pilot.add((await evaluate(device, [earnings(weights, PILOT_PATHS)]))[0]!);
        const [actor, deviation] = [
          await networkOf(device, weights, "actor"),
          pilot.standardError * PILOT_PATHS ** 0.5,
        ];
        return { kind: "simulate-tuned", market: MARKET, paths: PATHS, actor, deviation };
      }),
      prepare: async (device) => runnerOf(device, earnings(await initialState(device, learner), PATHS).mean()),
    };
  }
  return { name, setUp, amount: PATHS * MARKET.steps, unit: "M path-steps/s" };
}

export const MARKET_CASES: readonly Case[] = [
  UNDER_RULE,
  simulation("simulate-policy", { wasm: 3, webgpu: 3 }, sampleNetwork([4, 128, 4], 10)),
  learnedSimulation("simulate-tuned"),
  iteration("a2c-iteration", "paper", { wasm: 5, webgpu: 3 }),
  iteration("a2c-tuned", "tuned"),
  growth("growth-10x-paths", { paths: 10 * PATHS }),
  growth("growth-10x-steps", { steps: 10 * MARKET.steps }),
  growth("growth-10-assets", { assets: 10, paths: PATHS / 4 }),
  { ...growth("growth-50-assets", { assets: 50, paths: PATHS / 16 }), growthLimit: 50 },
];
