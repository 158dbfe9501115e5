// A2C's advantages, from the environment's own model. In each state the policy's action and a rival are both stepped
// on the same draws, and the critic values where they lead. Sampling learns about an action only when the policy
// happens to take it, which in a rare state is almost never. This learns about one at every visit, with little noise.

import { iota, mapValues, type Random, range, scalar, scan, type Tensor, type Tensors } from "../engine/internals.ts";
import {
  advantagesOf,
  anyAction,
  bySample,
  logPolicyOf,
  policyOf,
  recorded,
  rootMeanSquare,
  scoreOf,
} from "./actor.ts";
import type { Judge, Judgement } from "./critic.ts";
import { mostProbable, sampleRival } from "./decisions.ts";
import type { Environment, Situation } from "./environment.ts";
import { liveIn, masked, type MaskedEnvironment } from "./episodes.ts";

// The constants were chosen by the regret against exact solutions of two-asset passport options.
/** Draws of the next step behind each action's value. */
export const DRAWS = 16;
/** A longer episode looks ahead from only this many of its steps. */
export const MOST_VISITS = 16;
/** In a loop's outputs, this comes before the names of the environment's state. */
const STATE = "state.";

/** Half of the rivals are drawn with equal odds, so that no action is given up for good. */
function rivalOf(decisions: Tensor[], blind: Random, random: Random): Tensor {
  return sampleRival(decisions, blind.uniform(decisions[0]!.shape.slice(-1)).greater(0.5).toFloat(), random);
}

/** Plays the most probable actions, but for some detours, and draws a rival for each. It gives [steps, …, batch]. */
function play(
  environment: MaskedEnvironment,
  start: Tensors,
  policy: (seen: Situation) => Tensor[],
  random: Random,
): Tensors {
  /** How many times an episode plays the rival, on average, so that the critic also sees where rivals lead. */
  const DETOURS = 0.5;
  return scan<string, string>(environment.steps, start, (state, step) => {
    const at = (stream: string): Random => random.stream(stream).atStep(step);
    const seen = environment.observe(state, step);
    const [decisions, batch] = [policy(seen), seen.features.shape.slice(-1)];
    const [action, rival] = [mostProbable(decisions), rivalOf(decisions, at("blind"), at("rivals"))];
    const isDetour = at("detours")
      .uniform(batch)
      .less(DETOURS / environment.steps);
    const { state: next, ...earned } = environment.step(state, isDetour.select(rival, action), step, at("world"));
    const kept = Object.fromEntries(Object.entries(state).map(([name, tensor]) => [STATE + name, tensor]));
    return {
      state: next,
      outputs: recorded({ ...kept, ...seen, ...earned, isDetour, action, rival, live: liveIn(state) }),
    };
  }).outputs;
}

/**
 * uint32 [visits]: every step of a short episode, or else one from each of `MOST_VISITS` stretches. A given critic is
 * held in place only by the last steps, where values also change fastest, so its stretches shorten towards the end.
 */
function visitedSteps({ steps, critic }: Environment, random: Random): Tensor {
  if (steps <= MOST_VISITS) return iota(steps);
  const left = iota(MOST_VISITS)
    .toFloat()
    .add(random.uniform([1]))
    .div(MOST_VISITS)
    .subFrom(1);
  const after = (critic ? left.pow(2.5) : left).mul(steps).toUint();
  // The minimum shows the engine that the step is in range, which spares it a check.
  return after
    .minimum(steps - 1)
    .subFrom(steps - 1)
    .minimum(steps - 1);
}

/** The steps of a batch of episodes that are looked ahead from. */
interface Visits {
  environment: MaskedEnvironment;
  /** What `play` gave, and the same for the visits alone: [..., visits·batch]. */
  played: Tensors;
  samples: Tensors;
  /** uint32 [visits] */
  steps: Tensor;
  stateIn: (recorded: Tensors) => Tensors;
  logPolicy: Tensor[];
}

/** What a critic makes of them. `leads` is how much more the policy's action is worth than each of its `rivals`. */
type Appraisal = Pick<Judgement, "criticLoss" | "drift" | "score"> & Record<"rivals" | "leads", Tensor[]>;
export type Appraiser = (visits: Visits, ...rest: Parameters<Judge>) => Appraisal;

/** A critic's error is the λ-weighted sum of the Bellman residuals [visits, batch] from each visit on. */
export function errorsOf(residuals: Tensor, lambda: number): Tensor {
  return advantagesOf(residuals, residuals.filledWith(0), scalar(lambda)).reshape([-1]);
}

/** Pulls `estimate` by `errors`. Those above `outlier` count for less than their squares. */
export function robustLoss(estimate: Tensor, errors: Tensor, outlier: Tensor | number): Tensor {
  return estimate.sub(estimate.stopGradient()).sub(errors.stopGradient()).div(outlier).square().add(1).sqrt();
}

/** The environment's own critic is fitted to the best of the actions. */
export const byGivenCritic: Appraiser = (
  { samples, steps, stateIn, logPolicy },
  { critic },
  parameters,
  settings,
  random,
) => {
  const rivals = range(critic!.rivals).map((i) =>
    i === 0 ? samples.rival! : rivalOf(logPolicy, random.stream("blind").stream(i), random.stream("rivals").stream(i)),
  );
  const actions = [samples.action!, ...rivals];
  const { value, ahead, weigh } = critic!.appraise(
    parameters,
    stateIn(samples),
    steps,
    actions,
    random.stream("ahead"),
  );
  const residuals = ahead.reduce((best, worth) => best.maximum(worth)).sub(value);
  const errors = weigh(errorsOf(residuals.stopGradient().reshape([steps.size, -1]), settings.lambda));
  return {
    criticLoss: robustLoss(weigh(value), errors, errors.abs().mean().mulAdd(2, 1e-30)),
    rivals,
    leads: ahead.slice(1).map((worth) => ahead[0]!.sub(worth).div(samples.scale!)),
  };
};

export const judgeByLookingAhead =
  (appraise: Appraiser): Judge =>
  (problem, parameters, settings, random) => {
    const { activation, batchSize, normaliseAdvantages } = settings;
    const environment = masked(problem, anyAction(problem, batchSize));
    const start = environment.reset(batchSize, random.stream("reset"));
    const played = play(environment, start, (seen) => policyOf(environment, parameters, seen, activation), random);

    const steps = visitedSteps(problem, random.stream("visits"));
    const samples = mapValues(played, (all) => bySample(steps.size < problem.steps ? all.take(steps) : all));
    const { features, allowed, action, live } = samples;
    const logPolicy = logPolicyOf(environment, parameters, { features: features!, allowed }, activation);
    const stateIn = (recorded: Tensors): Tensors => mapValues(start, (_, name) => recorded[STATE + name]!);
    const visits = { environment, played, samples, steps, stateIn, logPolicy };
    const { rivals, leads, ...ofCritic } = appraise(visits, problem, parameters, settings, random);

    // The actor's loss is logistic in each pair's log-odds, and weighted by what is at stake. Unlike the policy gradient,
    // its pull does not vanish where the policy is sure of the wrong action.
    const losses = leads.map((lead, i) => {
      const stake = lead.abs().div(normaliseAdvantages ? rootMeanSquare(lead, live) : 1);
      const [forAction, forRival] = [action!, rivals[i]!].map((taken) => scoreOf(logPolicy, taken, lead.sign()));
      return forRival!.sub(forAction!).softplus().mul(stake);
    });
    const actorLoss = losses.reduce((sum, loss) => sum.add(loss), ofCritic.criticLoss.filledWith(0));
    return { ...ofCritic, actorLoss, logPolicy, live };
  };
