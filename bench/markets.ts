// The cases that simulate a market. Our side is the simulator that `price` uses, averaging the plain payoff as the
// peers do.

import { concat, type Device, Random, stack } from "../engine/index.ts";
import { range } from "../engine/shape.ts";
import { Model } from "../pricing/simulation/model.ts";
import { type Chooser, simulate } from "../pricing/simulation/paths.ts";
import { callRule } from "../pricing/simulation/strategies.ts";
import { readTrade } from "../pricing/trade.ts";
import { logitsOf, sampleAction } from "../rl/actor.ts";
import type { Case, Targets } from "./cases.ts";
import { parametersOf, runnerOf } from "./kernels.ts";
import { type Market, type Network, resultOf, type Runner, sampleNetwork, type Work } from "./work.ts";

const MARKET: Market = { spots: [1, 1], volatilities: [0.2, 0.17], correlation: 0.5, steps: 32 };
const PATHS = 2 ** 18;

/** Further assets repeat the first two. */
function modelOf({ spots, volatilities, correlation, steps }: Market, count = 2): Model {
  const assets = range(count).map((i) => ({ spot: spots[i % 2], volatility: volatilities[i % 2] }));
  return new Model(readTrade({ market: { assets, correlation }, contract: { maturity: 1, steps } }));
}

function sampledFrom(policy: Network): Chooser {
  const parameters = parametersOf("actor", policy);
  return (model, state, step, random) => {
    const { time, account, spots } = model.view(state, step);
    return sampleAction(logitsOf(parameters, concat([stack([time, account]), spots]), "relu"), random);
  };
}

function prepareSimulation(device: Device, model: Model, choose: Chooser, paths: number): Promise<Runner> {
  const { earned } = simulate(model, choose, paths, Random.fromSeed(1), { varianceReduction: false });
  const payoffs = earned.mul(model.unit);
  return runnerOf(device, stack([payoffs.sum(), payoffs.square().sum()]));
}

function simulation(name: string, targets: Targets, policy?: Network): Case {
  const work: Work = { kind: "simulate", market: MARKET, paths: PATHS, ...(policy && { policy }) };
  async function prepare(device: Device): Promise<Runner> {
    const runner = await prepareSimulation(device, modelOf(MARKET), policy ? sampledFrom(policy) : callRule, PATHS);
    return { ...runner, read: async () => resultOf(work, await runner.read()) };
  }
  return { name, setUp: () => ({ work, prepare }), amount: PATHS * MARKET.steps, unit: "M path-steps/s", targets };
}

/** `simulate-rule` at another size. Where the cost is linear, the rate stays the same. */
function growth(name: string, { paths = PATHS, steps = MARKET.steps, assets = 2 }): Case {
  const prepare = (device: Device) => prepareSimulation(device, modelOf({ ...MARKET, steps }, assets), callRule, paths);
  return { name, setUp: () => ({ prepare }), amount: paths * steps, unit: "M path-steps/s" };
}

export const MARKET_CASES: readonly Case[] = [
  simulation("simulate-rule", { wasm: 8, webgpu: 3 }),
  simulation("simulate-policy", { wasm: 3, webgpu: 3 }, sampleNetwork([4, 128, 4], 10)),
  growth("growth-10x-paths", { paths: 10 * PATHS }),
  growth("growth-10x-steps", { steps: 10 * MARKET.steps }),
  growth("growth-10-assets", { assets: 10, paths: PATHS / 4 }),
  growth("growth-50-assets", { assets: 50, paths: PATHS / 16 }),
];
