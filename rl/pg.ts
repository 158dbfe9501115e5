// The backward policy gradient: Algorithms 1 and 2 of Teichmann and Wutte. From the last date to the first, (E) value
// every action in sampled states by Monte Carlo under the policy so far, and (U) fit the policy to the best ones.
//
// It departs from the printed version in three ways. It covers the first date. The actions share random numbers.
// And each fit also replays a sample of the later dates, which one network would otherwise forget.

import {
  constant,
  iota,
  mapValues,
  modulo,
  type Random,
  range,
  scalar,
  scan,
  selectState,
  sizeOf,
  type Tensor,
  type Tensors,
  tile,
  uniformIndex,
  variable,
} from "../engine/internals.ts";
import { anyAction, explorationBonus, initActor, logPolicyOf, mostProbableAction, policyOf } from "./actor.ts";
import { adam, initAdam } from "./adam.ts";
import { blankDecisions, isOpen, joined, RULED_OUT, sampleAction, split, total } from "./decisions.ts";
import { type Environment, featureShape } from "./environment.ts";
import { liveIn, liveMean, masked, totalRewards } from "./episodes.ts";
import { annealing, type Learner, type Move } from "./learner.ts";
import type { Settings } from "./settings.ts";

export const PG_SETTINGS = [
  "hidden",
  "activation",
  "points",
  "innerPaths",
  "epochs",
  "batchSize",
  "learningRate",
  "anneal",
  "entropy",
  "barrier",
  "loss",
  "normaliseAdvantages",
] as const;

/**
 * `costs` is [actions, batch]: 0 for a best action. When the others cost 1, the expected cost is the total-variation
 * distance from the best action. A state in which all actions tie teaches nothing.
 */
export function misfitOf(logPolicy: Tensor, costs: Tensor, loss: Settings["loss"]): Tensor {
  if (loss === "total-variation") return logPolicy.exp().mul(costs).sum(0);
  return costs.equal(0).select(logPolicy, 0).sum(0).mul(costs.max(0)).neg();
}

/** For each of the logits, in order: the row of the action that it is for, and the choice there. */
function trialsOf(decisions: readonly Tensor[]): Tensors<"row" | "choice"> {
  const [row, choice] = [[], []] as [number[], number[]];
  for (const { shape } of decisions) {
    const [first, rows] = [(row.at(-1) ?? -1) + 1, sizeOf(shape.slice(1, -1))];
    for (const entry of range(shape[0]! * rows)) {
      row.push(first + (entry % rows));
      choice.push(Math.floor(entry / rows));
    }
  }
  return { row: variable([row.length], row, "uint32"), choice: variable([choice.length], choice, "uint32") };
}

export function pg(problem: Environment, settings: Settings): Learner {
  /** The replay memory holds this many dates' worth of states, drawn evenly from all the dates done. */
  const MEMORY = 8;
  /** Episodes run for one of this many lengths, each compiled once. Steps past the end earn nothing. */
  const HORIZONS = 4;
  const { hidden, activation, points, innerPaths, batchSize } = settings;
  const environment = masked(problem, anyAction(problem, points));
  const { steps } = environment;
  const rows = featureShape(problem);
  // Each choice of each decision is tried in turn, with the other decisions left to the policy.
  const blanks = blankDecisions(problem, points);
  const trials = trialsOf(blanks);
  const actions = trials.choice.size;
  const fits = settings.epochs * Math.ceil(points / batchSize);
  const perDate = 1 + fits;

  const policyIn = (parameters: Tensors, state: Tensors, step: Tensor): Tensor[] =>
    policyOf(environment, parameters, environment.observe(state, step), activation);
  const openIn = (parameters: Tensors, state: Tensors, step: Tensor): Tensor =>
    isOpen(joined(policyIn(parameters, state, step)));
  const choose = (parameters: Tensors, state: Tensors, step: Tensor, random: Random): Tensor =>
    sampleAction(policyIn(parameters, state, step), random.atStep(step));

  function sampleStates(parameters: Tensors, date: Tensor, random: Random): Tensors {
    const [world, choices] = [random.stream("world"), random.stream("choices")];
    return scan(steps, environment.reset(points, random.stream("reset")), (state, count) => {
      const step = count.minimum(date);
      const next = environment.step(state, choose(parameters, state, step, choices), step, world.atStep(step));
      return { state: selectState(step.less(date), next.state, state) };
    }).state;
  }

  /** [actions, points]. Episode `(action·innerPaths + path)·points + point` takes that action first, if it is open. */
  function actionValues(parameters: Tensors, states: Tensors, date: Tensor, horizon: number, random: Random): Tensor {
    const [shared, episodes] = [innerPaths * points, iota(actions * innerPaths * points)];
    const [world, choices] = ["world", "choices"].map((name) => random.stream(name).onPaths(modulo(episodes, shared)));
    const mayTry = tile(openIn(parameters, states, date), innerPaths).reshape([-1]);
    const start = mapValues(states, (tensor) => tile(tensor, actions * innerPaths));
    const { worth } = totalRewards(environment, { start, batch: episodes.size, steps: horizon }, (state, ahead) => {
      const step = date.add(ahead).minimum(steps - 1);
      const drawn = choose(parameters, state, step, choices!);
      const trial = episodes.div(shared).minimum(actions - 1);
      const isTried = iota(drawn.size / episodes.size)
        .reshape([-1, 1])
        .equal(trials.row.gather(trial))
        .and(mayTry.and(ahead.equal(0)));
      const action = isTried.select(trials.choice.gather(trial), drawn).reshape(drawn.shape);
      const outcome = environment.step(state, action, step, world!.atStep(step));
      return { ...outcome, reward: date.add(ahead).less(steps).select(outcome.reward, 0) };
    });
    return worth.reshape([actions, innerPaths, points]).mean(1);
  }

  /** [actions, points]. An action that is ruled out costs −1, which is how the fit knows of it. */
  function costsOf(values: Tensor, open: Tensor, scale: Tensor | undefined, live: Tensor | undefined): Tensor {
    const parts = split(open.select(values, RULED_OUT), blanks);
    const regrets = open.select(joined(parts.map((part) => part.max(0).sub(part))), 0);
    const relative = regrets.div(scale ?? 1);
    const costs = settings.normaliseAdvantages
      ? relative.div(liveMean(relative, live).add(1e-30))
      : regrets.greater(0).toFloat();
    return open.select(costs, -1);
  }

  const label =
    (horizon: number): Move =>
    (state, iteration, base) => {
      const random = base.stream(iteration);
      const datesDone = iteration.div(perDate);
      const date = datesDone.subFrom(steps - 1).minimum(steps - 1);
      const states = sampleStates(state, date, random.stream("states"));
      const { features, scale } = environment.observe(states, date);
      const live = liveIn(states);
      const values = actionValues(state, states, date, horizon, random.stream("values"));
      const costs = costsOf(values, openIn(state, states, date), scale, live);
      // Reservoir sampling: the n-th date takes each slot with probability 1/n.
      const takesSlot = random
        .uniform([MEMORY * points])
        .mul(datesDone.add(1).toFloat())
        .less(1);
      const next = { ...state };
      for (const [name, fresh] of Object.entries({ features, costs, ...(live && { live: live.toFloat() }) })) {
        next[`date.${name}`] = fresh;
        next[`memory.${name}`] = takesSlot.select(tile(fresh, MEMORY), state[`memory.${name}`]!);
      }
      return { state: next };
    };

  const fit: Move = (state, iteration, base) => {
    const fade = annealing(settings.anneal, modulo(iteration, perDate), perDate);
    const lossOn = (source: "date" | "memory", size: number): Tensor => {
      const picks = uniformIndex(base.stream(iteration).stream(source), batchSize, size);
      const [features, costs, live] = ["features", "costs", "live"].map((name) => {
        const all = state[`${source}.${name}`];
        return all?.reshape([...all.shape.slice(0, -1), 1, size]).gather(picks, -1);
      });
      const allowed = problem.allowed && costs!.greaterEqual(0);
      const logPolicy = logPolicyOf(environment, state, { features: features!, allowed }, activation);
      const parts = split(costs!, logPolicy);
      const misfits = logPolicy.map((logs, i) => misfitOf(logs, parts[i]!, settings.loss));
      const bonus = explorationBonus(problem, logPolicy, settings).mul(fade);
      return liveMean(total(misfits, "sum").sub(bonus), live?.greater(0));
    };
    const loss = lossOn("date", points).add(lossOn("memory", MEMORY * points));
    return { state: adam(state, loss, fade.mul(scalar(settings.learningRate))), loss };
  };

  const stride = Math.ceil(steps / HORIZONS);
  const labellers = Array.from({ length: HORIZONS }, (_, i) => label(Math.min(steps, (i + 1) * stride)));
  return {
    iterations: steps * perDate,
    initial: (random) => ({
      ...initAdam(initActor(problem, hidden, random)),
      "date.features": constant(0, [...rows, points]),
      "date.costs": constant(0, [actions, points]),
      "memory.features": constant(0, [...rows, MEMORY * points]),
      "memory.costs": constant(0, [actions, MEMORY * points]),
      ...(environment.endsEarly && {
        "date.live": constant(0, [points]),
        "memory.live": constant(0, [MEMORY * points]),
      }),
    }),
    moveAt: (iteration) => (iteration % perDate > 0 ? fit : labellers[Math.floor(iteration / perDate / stride)]!),
    act: mostProbableAction(problem, activation),
  };
}
