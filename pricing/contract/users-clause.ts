// A user's contract as a clause: its hooks see money and units, and what they give is checked.

import { constant, stack, type Tensor, type Tensors } from "../../engine/index.ts";
import { mapValues } from "../../engine/named.ts";
import { scalar } from "../../engine/variable.ts";
import { InputError, readFields, readList } from "../base/input.ts";
import { ownedBy, ownStateOf } from "../base/own-state.ts";
import { expectTensor } from "../base/user-tensor.ts";
import type { Terms } from "../trade/trade.ts";
import { MarketDynamics } from "../market/dynamics.ts";
import { MOST_POSITIONS } from "./actions.ts";
import type { Clause } from "./clauses.ts";
import type { ContractModel, ContractView } from "./custom.ts";
import { type State, Units } from "./units.ts";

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

  return {
    start(today) {
      const own = contract.start?.(viewOf(today, constant(0, [], "uint32"))) ?? {};
      const checked = mapValues(own, (tensor, name) => {
        const { shape } = tensor?.shape?.length > 1 ? today.spots : today.surplus;
        return expectTensor(tensor, shape, `contract.start(…).${name}`);
      });
      return ownedBy("contract", checked);
    },
    positions(state, step, listed) {
      if (!contract.positions) return listed;
      const field = "contract.positions(…)";
      const positions = readList(contract.positions(viewOf(state, step)), field, 1, MOST_POSITIONS).map((held, i) =>
        expectTensor(Number.isFinite(held) ? scalar(held as number) : held, state.spots.shape, `${field}[${i}]`),
      );
      return stack(positions).mul(units.holdingPerUnit);
    },
    fee(state, step, holding) {
      if (!contract.fee) return constant(0);
      const { scale, money } = units.at(state, step);
      const fee = contract.fee(viewOf(state, step), holding.div(units.holdingPerUnit));
      return expectTensor(fee, state.surplus.shape, "contract.fee").div(scale.mul(money));
    },
    update(_, step, next) {
      if (!contract.step) return {};
      const [view, field] = [viewOf(next, step.add(1)), "contract.step(…)"];
      const { state = {}, ends } = readFields(contract.step(view), field, ["state", "ends"]);
      const own = mapValues(state as Tensors, (tensor, name) => {
        const [before, source] = [view.state[name], `${field}.state.${name}`];
        if (!before) throw new InputError("is not in the state that contract.start gave", source);
        return expectTensor(tensor, before.shape, source);
      });
      return {
        state: ownedBy("contract", own),
        ends: ends === undefined ? undefined : expectTensor(ends, next.surplus.shape, `${field}.ends`, "bool"),
      };
    },
  };
}
