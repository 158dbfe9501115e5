// The strategies that need no training.

import { constant, uniformIndex, variable } from "../../engine/internals.ts";
import { InputError, readFields } from "../base/input.ts";
import { column } from "../base/tables.ts";
import { expectTensor } from "../base/user-tensor.ts";
import { UPPER } from "../contract/actions.ts";
import type { Candidate } from "../simulation/estimator.ts";
import { outOfTheMoney } from "../simulation/hold.ts";
import type { Model } from "../simulation/model.ts";
import type { Chooser } from "../simulation/paths.ts";
import type { Strategy } from "../simulation/view.ts";

/** The first asset at its upper limit; under simultaneous holding, every asset. */
export const constantStrategy: Chooser = ({ contract: { actions }, custom, terms }, { spots, surplus }) => {
  if (!custom.payoff?.positions)
    return { action: actions.encode(constant(UPPER, actions.shape(surplus.size), "uint32"), 0) };
  const units = terms.limits.map(([, max], asset) => (asset === 0 || actions.isSimultaneous ? max : 0));
  return { units: column(units).broadcastTo(spots.shape) };
};

/** One action on every date; under simultaneous holding, one level for every asset. It may exercise when it first can. */
export function fixedStrategy(action: number, exercises: boolean): Chooser {
  return ({ contract }, { surplus }) => ({
    action: variable([], [action], "uint32").broadcastTo(contract.actions.shape(surplus.size)),
    ...(exercises && { exercise: constant(1, surplus.shape, "bool") }),
  });
}

/** Every action with equal probability. */
export const randomStrategy: Chooser = ({ contract: { actions, entries } }, { surplus }, _, random) => ({
  action: uniformIndex(random, actions.shape(surplus.size), actions.count),
  ...(entries > 1 && { entry: uniformIndex(random.stream("entry"), surplus.size, entries) }),
});

/**
 * Theorem 1 of Teichmann and Wutte: go short unless the surplus is negative, in the asset whose one-period call with
 * strike s on s + |surplus| is worth most. The calls differ only by their puts, which soon vanish in
 * float32. So the puts are compared by their logarithms.
 */
export const callRule: Chooser = (model, state, step) => {
  const { spots, surplus } = state;
  const level = surplus.less(0).toUint();
  if (model.assets === 1) return { action: level };
  const s = model.contract.largestHoldings.mul(spots).maximum(1e-20);
  const v = model.market.deviations(state, step, "period");
  const { d, gap } = outOfTheMoney(surplus.abs().div(s), 1, v);
  // Far out, the two Mills ratios of the gap cancel, and its expansion takes over.
  const safeGap = d.less(20).select(gap, v.div(d.add(v).mulAdd(d.maximum(20), 3)));
  const logPut = v.greater(0).select(d.square().mulAdd(-0.5, s.mul(safeGap).maximum(1e-37).log()), -1e30);
  return { action: model.contract.actions.encode(level, logPut.argmax(0)) };
};

export const RULES = {
  "call-rule": ({ assets }) => ({ method: "call-rule", choose: callRule, work: 200, mayBeFrozen: assets === 1 }),
  constant: () => ({ method: "constant", choose: constantStrategy, mayBeFrozen: true }),
  random: () => ({ method: "random", choose: randomStrategy, mayBeFrozen: true }),
} satisfies Record<string, (model: Model) => Candidate>;

export function customCandidate(strategy: Strategy): Candidate {
  const choose: Chooser = (model, state, step, random) => {
    const given = strategy(model.view(state, step), random);
    const isUnits = !Object.hasOwn(Object(given), "units");
    if (isUnits && model.contract.entries === 1) return { units: expectTensor(given, state.spots.shape, "strategy") };
    if (isUnits) throw new InputError("must give { units, choice }, as the contract has choices", "strategy");
    const { units, exercise, choice } = readFields(given, "strategy(…)", ["units", "exercise", "choice"]);
    const { shape } = state.surplus;
    const listed = model.contract.choices(state, step);
    return {
      units: expectTensor(units, state.spots.shape, "strategy(…).units"),
      ...(exercise !== undefined && { exercise: expectTensor(exercise, shape, "strategy(…).exercise", "bool") }),
      ...(listed && {
        entry: listed
          .sub(expectTensor(choice, shape, "strategy(…).choice"))
          .abs()
          .neg()
          .argmax(0),
      }),
    };
  };
  return { method: "custom", choose, work: 200, isUsers: true };
}
