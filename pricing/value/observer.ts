// What a policy sees of a state, and what its outputs are measured from.

import { concat, scalar, stack, type Tensors } from "../../engine/internals.ts";
import { Tensor } from "../../engine/tensor.ts";
import type { Observation } from "../../rl/index.ts";
import { expectTensor } from "../base/user-tensor.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "../simulation/model.ts";
import type { Features } from "../simulation/view.ts";
import { bestCorner, type Corner } from "./corners.ts";
import { policyFeatures, standardised } from "./features.ts";
import { folded, isEven } from "./first-guess.ts";

export type FeatureSet = "standard" | "raw" | Features;

export interface Observer {
  observe(model: Model, state: State, step: Tensor): Required<Observation>;
  /** Under simultaneous limits: the corner that each asset's level is given against, if there is one. */
  cornerOf?: (model: Model, state: State, step: Tensor) => Corner;
  /** Whether an output stands for the opposite limit where the surplus is negative. */
  isMirrored?: (model: Model) => boolean;
  /** Whether choices that cannot gain are replaced: to exercise for nothing, and to keep a flat start for good. */
  isGuided?: boolean;
}

/** The paper's: (t/T, x, s₁ … s_d), in money; the volatilities, where they move; and the contract's state. */
function rawFeatures(model: Model, state: State, step: Tensor): Tensor {
  const { time, account, spots, volatilities, position, switchesLeft, contract } = model.view(state, step);
  const elapsed = time.div(scalar(model.terms.maturity || 1));
  const others = [model.market.hasRandomVolatility && volatilities, position, switchesLeft, ...Object.values(contract)];
  const rows = others.flatMap((rows) => (rows ? rows.reshape([-1, account.size]) : []));
  return concat([stack([elapsed, account]), spots, ...rows]);
}

export function usersFeatures(features: Features, model: Model, state: State, step: Tensor, standard: Tensor): Tensor {
  const own: unknown = features(model.view(state, step), standard);
  const [count = 1, ...rest] = own instanceof Tensor && own.shape.length > 1 ? own.shape : [];
  return expectTensor(own, [count, ...(rest.length === 2 ? state.spots : state.surplus).shape], "features");
}

export function observerOf(set: FeatureSet, scales: Tensors): Observer {
  const isStandard = set === "standard";
  return {
    ...(isStandard && { cornerOf: bestCorner, isMirrored: isEven, isGuided: true }),
    observe(model, state, step) {
      const { features, stake: scale } = policyFeatures(model, isStandard ? folded(model, state) : state, step);
      if (set === "raw") return { features: rawFeatures(model, state, step), scale };
      const rows = standardised(features, scales);
      // A network needs an input, even where nothing varies.
      const standard = stack((rows.length > 0 ? rows : [scalar(0)]).map((row) => row.broadcastTo(state.spots.shape)));
      return { features: isStandard ? standard : usersFeatures(set, model, state, step, standard), scale };
    },
  };
}
