// What a policy loses by its choices: on each date, the value of the best choice less that of its own. The option's
// value is the policy's plus the mean sum of these, in any market. So with the choices frozen, the slopes of the two add
// up to the option's own, where the policy's slope alone is off in proportion to how far its boundaries are.

import { concat, iota, mapValues, powerOfTwoAbove, type Tensors, uniformIndex } from "../../engine/internals.ts";
import { DRAWS } from "../../rl/look-ahead.ts";
import type { State } from "../contract/units.ts";
import type { Control, Regret } from "../simulation/estimator.ts";
import type { Model } from "../simulation/model.ts";
import { choicesOf, MOST_CHOICES } from "./choices.ts";
import { controlledEarnings, lookAhead, tiled } from "./look-ahead.ts";
import { type ValueFunction, workOfValue } from "./network.ts";

export function controlOf(model: Model, value: ValueFunction): Control {
  return { earnings: controlledEarnings(model, value), work: DRAWS * workOfValue(model) };
}

export function regretOf(model: Model, value: ValueFunction): Regret | undefined {
  const { contract, steps } = model;
  const choices = choicesOf(model);
  if (choices.count > MOST_CHOICES) return undefined;
  // Noise in finding the best choice matters less in a short period.
  const draws = powerOfTwoAbove(Math.max(DRAWS, 512 / steps));
  return {
    work: draws * workOfValue(model, choices.count) + 4 * DRAWS * workOfValue(model, 2),
    control: controlOf(model, value),
    record: (state, _, choice) => ({ ...state, ...choice }),
    along(recorded, random) {
      const paths = recorded.surplus!.shape[1]!;
      // Each path is looked at on one date after today, which stands for all of them.
      const step = uniformIndex(random.stream("date"), paths, Math.max(steps - 1, 1))
        .add(1)
        .minimum(steps - 1);
      const { action, exercise, live, ...rest }: Tensors = mapValues(recorded, (byDate) => byDate.gather(step));
      const state = rest as State;
      const every = { state: tiled(state, choices.count), choice: choices.at(iota(choices.count * paths).div(paths)) };
      const worths = lookAhead(model, value, { ...every, paths, step }, draws, random.stream("best")).reshape([
        -1,
        paths,
      ]);
      // Both are valued on new draws, so that the luck which picked one of them does not count.
      const choice = { action: concat([choices.at(worths.argmax(0)).action!, action!], -1) };
      const both = lookAhead(
        model,
        value,
        { state: tiled(state, 2), choice, paths, step },
        DRAWS,
        random.stream("both"),
      );
      let [best, own] = [both.slice(0, paths), both.slice(paths)];
      if (exercise) {
        const [gain, isAllowed] = [contract.earlyGain(state, step), contract.mayExercise(step)!];
        best = isAllowed.and(gain.greater(worths.max(0))).select(gain, best);
        own = isAllowed.and(exercise).select(gain, own);
      }
      return (live?.select(best.sub(own), 0) ?? best.sub(own)).mul(steps - 1);
    },
  };
}
