// A trade as a problem for A2C that looks ahead, with V as its critic. An episode is one holder in one market.

import { concat, iota, mapValues, modulo, type Tensor, type Tensors, tile } from "../../../engine/internals.ts";
import type { Critic } from "../../../rl/environment.ts";
import type { Environment } from "../../../rl/index.ts";
import { DRAWS } from "../../../rl/look-ahead.ts";
import type { State } from "../../contract/units.ts";
import type { Model } from "../../simulation/model.ts";
import { choicesOf } from "../../value/choices.ts";
import { anyChoice, explore, HOLDERS, type Scatter, scatteredStart } from "../../value/explore.ts";
import { hasFirstGuess } from "../../value/first-guess.ts";
import { lookAhead, marketIn, tiled } from "../../value/look-ahead.ts";
import { initValue, networkValue } from "../../value/network.ts";
import type { Observer } from "../../value/observer.ts";
import { sizesOf } from "../../value/sizes.ts";
import { actionsOf } from "./environment.ts";
import type { Outputs } from "./outputs.ts";

/** Actions that are compared with the policy's in each state. */
const RIVALS = 2;

/**
 * An error of V that all the holders in a market share changes no choice, and the bound's trader cannot exploit it. So
 * it counts for only this much. On the trades of docs/bound.md, a weight of 1 left gaps two to ten times as wide.
 */
const SHARED_WEIGHT = 0.2;

function criticOf(model: Model, scales: Tensors, { choiceOf }: Outputs): Critic {
  return {
    initial: (random) => initValue(model, scales, random),
    rivals: Math.min(RIVALS, choicesOf(model).count - 1),
    appraise(parameters, { action: _action, entry: _entry, ...states }, steps, outputs, random) {
      const [visits, batch] = [steps.size, states.surplus!.size / steps.size];
      /** Lane a·second + b becomes lane b·first + a. */
      const swapped = (lanes: Tensor, first: number, second: number): Tensor =>
        lanes.reshape([-1, first, second]).transpose([0, 2, 1]).reshape(lanes.shape).apply("copy");
      // With the visits innermost, each holder's lanes are a copy of the same markets.
      const byHolder = (lanes: Tensor): Tensor => swapped(lanes, visits, batch);
      const byVisit = (lanes: Tensor): Tensor => swapped(lanes, batch, visits);
      const state = mapValues(states, byHolder) as State;
      const [step, now] = [tile(steps, batch / HOLDERS), tile(steps, batch)];
      const paths = step.size;

      const tried = tiled(state, outputs.length);
      const choice = choiceOf(tried, tile(now, outputs.length), concat(outputs.map(byHolder), -1).apply("copy"));
      const fixed = networkValue(model, { ...scales, ...mapValues(parameters, (weights) => weights.stopGradient()) });
      const ahead = lookAhead(model, fixed, { state: tried, choice, paths, step }, DRAWS, random);
      const valueOf = networkValue(model, { ...scales, ...parameters })(marketIn(state, paths), step);
      // Errors grow with the reach. Its root is between counting them in money and as a share of it.
      const unit = hasFirstGuess(model) ? byVisit(sizesOf(model, state, now).reach.add(1e-6).sqrt()) : 1;
      return {
        value: byVisit(valueOf(state, now, (tensor) => tile(tensor, HOLDERS))),
        ahead: outputs.map((_, i) => byVisit(ahead.reshape([outputs.length, -1]).gather(i))),
        weigh(errors) {
          const byMarket = errors.reshape([visits, HOLDERS, -1]);
          const shared = byMarket.mean(1).reshape([visits, 1, -1]);
          return shared
            .mulAdd(SHARED_WEIGHT - 1, byMarket)
            .reshape([-1])
            .div(unit);
        },
      };
    },
  };
}

/** Its state also has the `action` and the `entry` that each holder last chose. */
export function solverEnvironment(
  model: Model,
  observer: Observer,
  outputs: Outputs,
  scales: Tensors,
  starts: Scatter,
): Environment {
  return {
    critic: criticOf(model, scales, outputs),
    ...(outputs.decisions && { decisions: outputs.decisions }),
    steps: model.steps,
    actions: actionsOf(model, observer, outputs.rows),
    reset(batch, random) {
      const markets = random.onPaths(modulo(iota(batch), Math.ceil(batch / HOLDERS)));
      return { ...scatteredStart(model, batch, starts, random, markets), ...anyChoice(model, batch, random) };
    },
    observe: (state, step) => observer.observe(model, state as State, step),
    step({ action, entry, ...carried }, output, step, random) {
      const [state, last] = [carried as State, { action: action!, entry: entry! }];
      const advised = { ...last, ...outputs.choiceOf(state, step, output) };
      const { next, chosen } = explore(model, scales, state, step, { advised, last }, random);
      // The critic works out what is earned.
      return { state: { ...next, ...chosen }, reward: next.surplus.filledWith(0) };
    },
  };
}
