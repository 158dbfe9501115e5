// A user's contract as a clause: its hooks see money and units, and what they give is checked.

import {
  constant,
  mapValues,
  type Operand,
  scalar,
  selectState,
  type Shape,
  stack,
  type Tensor,
} from "../../engine/internals.ts";
import { InputError, readFields, readList } from "../base/input.ts";
import { ownedBy, ownStateOf } from "../base/own-state.ts";
import { expectTensor } from "../base/user-tensor.ts";
import type { Terms } from "../trade/trade.ts";
import { MarketDynamics } from "../market/dynamics.ts";
import { MOST_POSITIONS } from "./actions.ts";
import type { Clause, Effect } from "./clauses.ts";
import type { ContractModel, ContractView } from "./custom.ts";
import { type State, Units } from "./units.ts";

function readOperand(value: unknown, shape: Shape, field: string): Tensor {
  return expectTensor(Number.isFinite(value) ? scalar(value as number) : value, shape, field);
}

/** [entries, ...shape] */
function readOperands(list: unknown, shape: Shape, field: string): Tensor {
  return stack(readList(list, field, 1, MOST_POSITIONS).map((entry, i) => readOperand(entry, shape, `${field}[${i}]`)));
}

export function usersClause(contract: ContractModel, terms: Terms, units: Units, market: MarketDynamics): Clause {
  function viewOf(state: State, step: Tensor): ContractView {
    const { excess, growth, money } = units.at(state, step);
    const { passed, left } = market.timesAt(step);
    return {
      account: excess.mulAdd(money, scalar(terms.strike)),
      spots: state.spots.mul(market.spotsToday).mul(growth),
      position: state.held!.div(units.holdingPerUnit),
      state: ownStateOf("contract", state),
      step,
      time: passed,
      timeLeft: left,
    };
  }

  /** What a hook has `given` for a state on the date `step`, which may have these `fields`. */
  function readEffect(given: unknown, field: string, fields: string[], state: State, step: Tensor): Effect {
    const { state: changes = {}, pays, ends } = readFields(given, field, fields);
    const own = mapValues(changes as Record<string, Operand>, (value, name) => {
      const [before, source] = [state[`contract.${name}`], `${field}.state.${name}`];
      if (!before) throw new InputError("is not in the state that contract.start gave", source);
      return readOperand(value, before.shape, source);
    });
    const { shape } = state.surplus;
    return {
      state: ownedBy("contract", own),
      paid: pays === undefined ? pays : readOperand(pays, shape, `${field}.pays`).div(units.at(state, step).money),
      ends: ends === undefined ? ends : expectTensor(ends, shape, `${field}.ends`, "bool"),
    };
  }

  function choices(state: State, step: Tensor): Tensor | undefined {
    const list = typeof contract.choices === "function" ? contract.choices(viewOf(state, step)) : contract.choices;
    return contract.choices && readOperands(list, state.surplus.shape, "contract.choices");
  }

  return {
    start(today) {
      const own = contract.start?.(viewOf(today, constant(0, [], "uint32"))) ?? {};
      const checked = mapValues(own, (value, name) => {
        const { shape } = (value as Tensor)?.shape?.length > 1 ? today.spots : today.surplus;
        return readOperand(value, shape, `contract.start(…).${name}`);
      });
      return ownedBy("contract", checked);
    },
    choices,
    decide(state, step, entry) {
      if (!contract.decide) return {};
      const choice = choices(state, step)?.gather(entry ?? 0) ?? state.surplus.filledWith(0);
      const given = contract.decide(viewOf(state, step), choice);
      const effect = readEffect(given, "contract.decide(…)", ["state", "pays"], state, step);
      if (!terms.position) return effect;
      // A live trade's first period does not begin on a trading date.
      const trades = step.greater(0);
      return { state: selectState(trades, effect.state!, state), paid: effect.paid && trades.select(effect.paid, 0) };
    },
    positions(state, step, listed) {
      if (!contract.positions) return listed;
      const positions = contract.positions(viewOf(state, step));
      return readOperands(positions, state.spots.shape, "contract.positions(…)").mul(units.holdingPerUnit);
    },
    fee(state, step, holding) {
      if (!contract.fee) return constant(0);
      const { scale, money } = units.at(state, step);
      const fee = contract.fee(viewOf(state, step), holding.div(units.holdingPerUnit));
      return expectTensor(fee, state.surplus.shape, "contract.fee").div(scale.mul(money));
    },
    update(state, step, next) {
      if (!contract.step) return {};
      const view = viewOf(next, step.add(1));
      const returns = view.spots.div(viewOf(state, step).spots.maximum(1e-37)).sub(1);
      const given = contract.step({ ...view, returns });
      return readEffect(given, "contract.step(…)", ["state", "pays", "ends"], next, view.step);
    },
  };
}
