// The simulations and A2C in TensorFlow.js. Each quantity is a vector of its own, which its kernels run fastest on.

import * as tf from "@tensorflow/tfjs";
import { type A2cSettings, type Market, PEER_CHUNK, stepLaw } from "../work.ts";

/** The account, and then the spots. */
type State = [tf.Tensor, tf.Tensor, tf.Tensor];
/** The units held of each asset. */
type Strategy = (state: State, step: number) => tf.Tensor[];
export type Model = (inputs: tf.Tensor) => tf.Tensor;

const start = ({ spots }: Market, paths: number) => [0, ...spots].map((value) => tf.fill([paths], value)) as State;

function advance(market: Market, [account, ...spots]: State, units: tf.Tensor[]): State {
  const { deviations, loadings } = stepLaw(market);
  const normals = spots.map(({ shape }) => tf.randomStandardNormal(shape));
  const next = spots.map((spot, i) => {
    const shocks = normals.slice(0, i + 1).map((normal, j) => normal.mul(loadings[i]![j]!));
    return spot.mul(tf.exp(tf.addN(shocks).sub(deviations[i]! ** 2 / 2)));
  });
  return [tf.addN([account, ...next.map((spot, i) => spot.sub(spots[i]!).mul(units[i]!))]), ...next] as State;
}

export function callRule(market: Market): Strategy {
  const twiceTail = (d: tf.Tensor) => tf.sub(1, tf.erf(d.mul(Math.SQRT1_2)));
  return ([account, ...spots]) => {
    const distance = account.abs();
    const [first, second] = stepLaw(market).deviations.map((deviation, i) => {
      const strike = spots[i]!.add(distance);
      const d1 = tf
        .log(strike.div(spots[i]!))
        .div(deviation)
        .add(deviation / 2);
      return spots[i]!.mul(twiceTail(d1.sub(deviation))).sub(strike.mul(twiceTail(d1)));
    });
    const side = tf.step(account.neg()).mul(2).sub(1);
    const inSecond = tf.step(second!.sub(first!)).mul(side);
    return [side.sub(inSecond), inSecond];
  };
}

/** `record` is given each step's features and actions. */
export function sampling(market: Market, actor: Model, record?: (...seen: tf.Tensor[]) => void): Strategy {
  return (state, step) => {
    const features = tf.stack([tf.fill(state[0].shape, step / market.steps), ...state]).transpose();
    const action = tf.multinomial(actor(features) as tf.Tensor2D, 1, 2 ** 31 * Math.random()).flatten();
    record?.(features, action);
    return [tf.gather([-1, 0, 1, 0], action), tf.gather([0, -1, 0, 1], action)];
  };
}

function finalAccounts(market: Market, paths: number, strategy: Strategy): tf.Tensor {
  let state = start(market, paths);
  for (let step = 0; step < market.steps; step++) {
    const next = tf.tidy(() => advance(market, state, strategy(state, step)));
    tf.dispose(state);
    state = next;
  }
  return state[0];
}

const totalsOf = (payoffs: tf.Tensor): tf.Tensor => tf.stack([payoffs.sum(), payoffs.square().sum()]);

/** The sum of the payoffs, and of their squares. */
export function simulate(market: Market, paths: number, strategy: Strategy): tf.Tensor {
  const chunk = () => tf.tidy(() => totalsOf(finalAccounts(market, PEER_CHUNK.wasm, strategy).relu()));
  return tf.addN(Array.from({ length: paths / PEER_CHUNK.wasm }, chunk));
}

export interface Trainee {
  model: Model;
  minimize(loss: () => tf.Scalar): void;
}

export function a2cIteration(market: Market, paths: number, actor: Trainee, critic: Trainee, settings: A2cSettings) {
  const seen: tf.Tensor[][] = [];
  const strategy = sampling(market, actor.model, (...tensors) => seen.push(tensors.map((tensor) => tf.keep(tensor))));
  const rewards = finalAccounts(market, paths, strategy).abs();
  const [features, actions] = [0, 1].map((i) => tf.concat(seen.map((tensors) => tensors[i]!)));
  tf.dispose(seen);

  const returns = tf.tile(rewards, [market.steps]);
  let advantages: tf.Tensor;
  critic.minimize(() => {
    advantages = tf.keep(returns.sub(critic.model(features!).flatten()));
    return advantages.square().mean();
  });
  const weights = tf.oneHot(actions!, 4).toFloat().mul(advantages!.expandDims(1));
  advantages!.dispose();
  actor.minimize(() => {
    const logPolicy = tf.logSoftmax(actor.model(features!));
    return logPolicy.mul(logPolicy.exp().mul(settings.entropy).sub(weights)).sum(1).mean();
  });
  return rewards.mean();
}
