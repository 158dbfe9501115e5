// The simulations and A2C in jax-js, which has no compiled loop: a step is one `jit`, and so is an update.

import { jit, numpy as np, random, scipySpecial, tree } from "@jax-js/jax";
import { type Market, stepLaw } from "../work.ts";
import { forward } from "./jax-network.ts";

/** The account, and then the spots. Each is a vector of its own, which fuses best. */
export type State = [np.Array, np.Array, np.Array];

export function start({ spots }: Market, paths: number): State {
  return [0, ...spots].map((value) => np.full([paths], value)) as State;
}

/** `units` are those held of each asset. */
function advance(market: Market, [account, ...spots]: State, units: np.Array[], key: np.Array): State {
  const { deviations, loadings } = stepLaw(market);
  const normals = random.normal(key, [2, ...account.shape]);
  const next = spots.map((spot, i) => {
    const shocks = loadings[i]!.slice(0, i + 1).map((loading, j) => normals.ref.slice(j).mul(loading));
    return spot.ref.mul(np.exp(shocks.reduce((sum, shock) => sum.add(shock)).sub(deviations[i]! ** 2 / 2)));
  });
  normals.dispose();
  return [next.reduce((sum, spot, i) => sum.add(spot.ref.sub(spots[i]!).mul(units[i]!)), account), ...next] as State;
}

export function ruleStep(market: Market) {
  const twiceTail = (d: np.Array) => scipySpecial.erfc(d.mul(Math.SQRT1_2));
  return jit((state: State, key: np.Array) => {
    const [account, ...spots] = state;
    const [first, second] = stepLaw(market).deviations.map((deviation, i) => {
      const strike = spots[i]!.ref.add(np.abs(account.ref));
      const d1 = np
        .log(strike.ref.div(spots[i]!.ref))
        .div(deviation)
        .add(deviation / 2);
      return spots[i]!.ref.mul(twiceTail(d1.ref.sub(deviation))).sub(strike.mul(twiceTail(d1)));
    });
    const side = np.where(account.ref.less(0), 1, -1);
    const inSecond = np.where(second!.greater(first!), side.ref, 0);
    return advance(market, state, [side.sub(inSecond.ref), inSecond], key);
  });
}

export function policyStep(market: Market) {
  return jit((actor: np.Array[], state: State, time: np.Array, key: np.Array) => {
    const [forChoice, forWorld] = random.split(key);
    const features = np.stack([np.broadcastTo(time, state[0].shape), ...tree.ref(state)], 1);
    const action = random.categorical(forChoice!, forward(actor, features.ref));
    const units = [0, 1].map((i) => np.where(action.ref.equal(i), -1, np.where(action.ref.equal(2 + i), 1, 0)));
    return { state: advance(market, state, units, forWorld!), features, action };
  });
}

export const accountOf = ([account, ...spots]: State): np.Array => (tree.dispose(spots), account);

/** The sum of the payoffs, and of their squares. */
export const totalsOf = (payoffs: np.Array): np.Array => np.stack([payoffs.ref.sum(), np.square(payoffs).sum()]);
