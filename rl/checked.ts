// The learners as users get them. All that a user gives is checked here, so the algorithms can take it as sound.

import {
  constant,
  type DType,
  Random,
  sameShape,
  type Shape,
  showShape,
  type Tensors,
  topologicalOrder,
} from "../engine/internals.ts";
import { Tensor } from "../engine/tensor.ts";
import { A2C_SETTINGS, actorCritic } from "./a2c.ts";
import { anyAction } from "./actor.ts";
import { adam as adamStep } from "./adam.ts";
import { forEachEpisode, orNoAction, withAllowed } from "./allowed.ts";
import { blankDecisions, joined } from "./decisions.ts";
import { anyControls, DEEP_HEDGING_SETTINGS, deepHedging as deepHedger } from "./deep-hedging.ts";
import { type Environment, featureShape } from "./environment.ts";
import type { Learner } from "./learner.ts";
import * as levels from "./levels.ts";
import { REINFORCE_SETTINGS, reinforce as policyGradient } from "./reinforce.ts";
import { mlp as forward } from "./mlp.ts";
import { byNetwork } from "./network-critic.ts";
import { PG_SETTINGS, pg as backwardPolicyGradient } from "./pg.ts";
import { DEFAULT_SETTINGS, type Settings, SETTING_RULES, unmetRule } from "./settings.ts";

type Given<Names extends readonly (keyof Settings)[]> = Partial<Pick<Settings, Names[number]>>;
export type A2cSettings = Given<typeof A2C_SETTINGS>;
export type PgSettings = Given<typeof PG_SETTINGS>;
export type ReinforceSettings = Given<typeof REINFORCE_SETTINGS>;
export type DeepHedgingSettings = Given<typeof DEEP_HEDGING_SETTINGS>;

/** Those that are given for an algorithm that has these `names`, and the defaults for the rest. */
function readSettings(names: readonly (keyof Settings)[], given: Partial<Settings>): Settings {
  const stranger = Object.keys(given).find((name) => !names.includes(name as keyof Settings));
  if (stranger === "discount") throw new RangeError("Give the discount in the environment, not in the settings");
  if (stranger) throw new RangeError(`This algorithm has no setting "${stranger}"; it has ${names.join(", ")}`);
  const entries = names.map((name) => {
    const value = given[name] ?? DEFAULT_SETTINGS[name];
    const wanted = unmetRule(SETTING_RULES[name], value);
    if (wanted) throw new RangeError(`${name} must be ${wanted}, not ${String(value)}`);
    return [name, value];
  });
  return Object.fromEntries(entries) as Settings;
}

/** Throws `rule` unless what an environment has `given` is a tensor of this type and of one of these shapes. */
function checkGiven(given: Tensor | undefined, dtype: DType, shapes: Shape[], rule: string): void {
  if (given?.dtype === dtype && shapes.some((shape) => sameShape(given.shape, shape))) return;
  const shown = given?.shape ? `${given.dtype} ${showShape(given.shape)}` : JSON.stringify(given);
  throw new TypeError(`${rule}, not ${shown}`);
}

function checkAllowed(environment: Environment, allowed: Tensor | undefined, batch: number): void {
  const rows = joined(blankDecisions(environment, 1)).size;
  const rule = `allowed must be a comparison of shape [${rows}, batch]`;
  checkGiven(allowed, "bool", [[rows, batch], [rows, 1], [rows]], rule);
}

/** Traces one step of a batch, with an action from `actionOf`. */
function checkEnvironment(environment: Environment, batch: number, actionOf: typeof anyAction): void {
  const [random, first] = [Random.fromSeed(0), constant(0, [], "uint32")];
  const { shape } = environment.observe(environment.reset(1, random), first).features;
  if (shape.at(-1) !== 1 || (shape.length !== 2 && shape.length !== 3)) {
    throw new RangeError(`Features must be [features, batch] or [features, groups, batch], not ${showShape(shape)}`);
  }
  const { discount: overall = 1 } = environment;
  const wanted = unmetRule({ min: 0, max: 1 }, overall);
  if (wanted) throw new RangeError(`discount must be ${wanted}, not ${String(overall)}`);

  const state = environment.reset(batch, random);
  if (environment.allowed) checkAllowed(environment, environment.allowed(state, first), batch);
  const { done, discount } = environment.step(state, actionOf(environment, batch), first, random);
  const shapes = [[], [1], [batch]];
  if (done !== undefined) checkGiven(done, "bool", shapes, "A step's done must be a comparison of shape [batch]");
  if (discount !== undefined) {
    checkGiven(discount, "float32", shapes, "A step's discount must be a float32 tensor of shape [batch]");
  }
}

/** `act` needs a batch axis. This one also takes one episode's features, and gives one episode's action. */
function checkedAct(environment: Environment, act: Learner["act"]): Learner["act"] {
  return (parameters, { features, allowed }, step) => {
    const [rows, shape] = [featureShape(environment), features?.shape];
    const isBatch = shape?.length === rows.length + 1 && shape[0] === rows[0];
    if (!isBatch && !(shape && sameShape(shape, rows))) {
      const wanted = `[${rows.join(", ")}, batch] or ${showShape(rows)}`;
      throw new RangeError(`act takes { features } of shape ${wanted}, not ${shape && showShape(shape)}`);
    }
    if (environment.allowed && !allowed) {
      throw new TypeError("act takes { ...observation, allowed: environment.allowed(state, step) } here");
    }
    checkNetwork("actor", parameters);
    const batch = isBatch ? features : features.reshape([...rows, 1]);
    const size = batch.shape.at(-1)!;
    if (allowed) checkAllowed(environment, allowed, size);
    const open = allowed && forEachEpisode(allowed, size);
    const chosen = act(parameters, { features: batch, allowed: open }, step);
    const action = open ? orNoAction(environment, chosen, open) : chosen;
    return isBatch ? action : action.gather(0, -1);
  };
}

type Algorithm = (environment: Environment, settings: Settings) => Learner;

function learnerOf(algorithm: Algorithm, environment: Environment, settings: Settings, actionOf = anyAction): Learner {
  checkEnvironment(environment, settings.points ?? settings.batchSize, actionOf);
  // Its members may be those of a class, which a spread would lose.
  const { steps, actions, discount, decisions, controls, spreadDraws } = environment;
  const plain = {
    steps,
    actions,
    discount,
    decisions,
    controls,
    spreadDraws,
    levels,
    allowed: environment.allowed?.bind(environment),
    reset: environment.reset.bind(environment),
    observe: environment.observe.bind(environment),
    step: environment.step.bind(environment),
  } as Environment;
  const learner = algorithm(plain.allowed ? withAllowed(plain) : plain, settings);
  return { ...learner, act: checkedAct(environment, learner.act.bind(learner)) };
}

export function a2c(environment: Environment, given: A2cSettings = {}): Learner {
  return learnerOf((...both) => actorCritic(...both, byNetwork), environment, readSettings(A2C_SETTINGS, given));
}

export function pg(environment: Environment, given: PgSettings = {}): Learner {
  return learnerOf(backwardPolicyGradient, environment, readSettings(PG_SETTINGS, given));
}

export function reinforce(environment: Environment, given: ReinforceSettings = {}): Learner {
  return learnerOf(policyGradient, environment, readSettings(REINFORCE_SETTINGS, given));
}

export function deepHedging(environment: Environment, given: DeepHedgingSettings = {}): Learner {
  if (environment.allowed) throw new RangeError("deepHedging takes controls(outputs) in place of allowed");
  return learnerOf(deepHedger, environment, readSettings(DEEP_HEDGING_SETTINGS, given), anyControls);
}

function checkNetwork(name: string, parameters: Tensors): void {
  const first = parameters[`${name}.0.weight`];
  if (!first) throw new RangeError(`There is no network named "${name}"`);
  if (first instanceof Tensor) return;
  throw new TypeError("A network takes tensors: pass stored values through variablesOf");
}

/** [inputs, ...batch] → [outputs, ...batch] */
export const mlp: typeof forward = (name, parameters, ...rest) => {
  checkNetwork(name, parameters);
  return forward(name, parameters, ...rest);
};

/** `state`, from `initAdam`, after one step down `loss`. The rate may depend on the parameter's name. */
export const adam: typeof adamStep = (state, loss, rate, epsilon) => {
  if (!state["adam.steps"])
    throw new TypeError("adam takes the state that initAdam(parameters) gives, not the parameters alone");
  if (rate === undefined) throw new TypeError("adam needs a learning rate");
  const inLoss = new Set(topologicalOrder([loss]));
  if (!Object.keys(state).some((name) => `adam.mean.${name}` in state && inLoss.has(state[name]!))) {
    throw new RangeError("The loss is not computed from any parameter in this state, so adam would train nothing");
  }
  return adamStep(state, loss, rate, epsilon);
};
