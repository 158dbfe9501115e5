// Greeks by one backward pass through the simulator, with each path's choices frozen. For an optimal strategy these
// are the price's own derivatives (the envelope theorem).

import { grad, iota, type Random, type Tensor } from "../engine/index.ts";
import { range } from "../engine/shape.ts";
import { modulo } from "../rl/tensors.ts";
import { surplusPerAccount } from "./account.ts";
import { isLearner } from "./candidates.ts";
import type { ExactGreeks } from "./closed-form.ts";
import { type Candidate, checkFinite, valueOf } from "./estimator.ts";
import type { Job } from "./job.ts";
import { subStepsOf } from "./simulation/heston.ts";
import { Model } from "./simulation/model.ts";
import { type Chooser, simulate } from "./simulation/paths.ts";
import { chunkFor, streamPaths, workPerPath } from "./simulation/stream.ts";
import { type Estimate, Tally } from "./statistics.ts";

export interface Greeks extends ExactGreeks {
  standardErrors: ExactGreeks;
}

/** Far above float32's rounding, and far too small to cost the strategy anything. */
const JITTER = 1e-4;
/** The backward pass keeps every date's state. */
const MOST_KEPT_NUMBERS = 2 ** 23;

/**
 * The price has kinks where the best choices tie: at a surplus of 0, and between like assets. Showing the strategy a
 * state that is off by a hair breaks each tie at random, so that the result is the central difference.
 */
function withTiesBroken(choose: Chooser, jitter: Random): Chooser {
  return (model, state, step, random) => {
    const noise = (name: "spots" | "surplus"): Tensor => jitter.stream(name).uniform(state[name].shape).sub(0.5);
    const spots = state.spots.mul(noise("spots").mulAdd(JITTER, 1));
    const choice = choose(
      model,
      { ...state, spots, surplus: noise("surplus").mulAdd(JITTER, state.surplus) },
      step,
      random,
    );
    return choice.dtype === "float32" ? choice.stopGradient() : choice;
  };
}

/** The same strategy, but for today's action: the riskiest of the other assets, or with one asset the other limit. */
function withRivalToday(choose: Chooser): Chooser {
  return (model, state, step, random) => {
    const { assets } = model;
    const action = choose(model, state, step, random);
    const held = modulo(action, assets);
    const others = iota(assets).reshape([assets, 1]).equal(held).select(-1, model.risks(state));
    return step.equal(0).select(assets === 1 ? action.xor(1) : action.sub(held).add(others.argmax(0)), action);
  };
}

/**
 * All paths share today's action. Getting a close call wrong there costs the price next to nothing, but moves a whole
 * period's sensitivity to the wrong asset. So a learned policy's choice is tried against its rival, on other paths.
 */
async function withTodayChecked(job: Job, candidate: Candidate, paths: number): Promise<Chooser> {
  const { method, choose } = candidate;
  const isLearned = isLearner(method) && method !== "deep-hedging";
  if (!isLearned || job.terms.position || job.model.levels.length !== 2) return choose;
  const rival = withRivalToday(choose);
  const sampling = { random: job.random("choosing"), paths: Math.ceil(paths / 2) + 1 };
  const { mean, standardError } = (
    await valueOf(job, [{ ...candidate, choose: rival }, candidate], sampling)
  ).difference(0, 1);
  return mean > standardError ? rival : choose;
}

export async function simulateGreeks(job: Job, candidate: Candidate, paths: number): Promise<Greeks> {
  const { method, work } = candidate;
  const choose = await withTodayChecked(job, candidate, paths);
  const { terms, custom, options } = job;
  const { assets, steps, unit } = job.model;
  const device = await job.device();
  const trace = (chunk: number, random: Random): Tensor[] => {
    const model = new Model(terms, custom, chunk);
    const strategy = withTiesBroken(choose, random.stream("ties"));
    const { earned } = simulate(model, strategy, chunk, random, { varianceReduction: options.varianceReduction });
    const { spots, volatilities, surplus } = model.inputs;
    const gradients = grad(earned.add(model.payoff(model.start(chunk))).sum(), [spots, volatilities, surplus]);
    return [...gradients.slice(0, 2).flatMap((byAsset) => range(assets).map((i) => byAsset.gather(i))), gradients[2]!];
  };

  const kept = (steps + subStepsOf(terms)) * (2 * assets + 2);
  const chunk = chunkFor(device, 3 * workPerPath(job.model, work), Math.min(paths, MOST_KEPT_NUMBERS / kept));
  const tallies = range(2 * assets + 1).map(() => new Tally());
  const stream = { paths, chunk, random: job.random("pricing"), signal: options.signal };
  for await (const values of streamPaths(device, trace, stream)) {
    tallies.forEach((tally, i) => tally.add(values[i]!));
    job.report({ stage: "greeks", method, fraction: tallies[0]!.count / paths });
  }
  for (const tally of tallies) checkFinite(tally, "the Greeks");

  const inMoney = (part: keyof Estimate): ExactGreeks => ({
    delta: terms.assets.map(({ spot }, i) => (tallies[i]![part] * unit) / spot),
    vega: terms.assets.map((_, i) => tallies[assets + i]![part] * unit),
    account: tallies[2 * assets]![part] * surplusPerAccount(terms),
  });
  return { ...inMoney("mean"), standardErrors: inMoney("standardError") };
}
