// Preset `tuned` in TensorFlow.js.

import * as tf from "@tensorflow/tfjs";
import { range } from "../../engine/shape.ts";
import { type Market, PEER_CHUNK, type TunedSettings } from "../work.ts";
import type { Model } from "./tfjs-market.ts";
import { clockAt, type Operations, type State, tunedPreset, unitOf } from "./tuned.ts";

const OPERATIONS: Operations<tf.Tensor> = {
  ...tf,
  erfc: (x) => tf.sub(1, tf.erf(x)),
  stopGradient: (x) => tf.tensor(x.dataSync(), x.shape),
  above: (x, level) => tf.step(level === 0 ? x : x.sub(level)),
  columns: (columns, rows) =>
    tf.stack(columns.map((x) => (typeof x === "number" ? tf.fill([rows], x) : x))).transpose(),
  oneHot: (indices, count) => tf.oneHot(indices.toInt(), count).toFloat(),
};

const normals = (paths: number) => range(2).map(() => tf.randomStandardNormal([paths]));
const spotsOf = (market: Market, paths: number) => market.spots.map((spot) => tf.fill([paths], spot / unitOf(market)));

/** The mean earnings of the actor's most probable action. */
export function simulateTuned(market: Market, paths: number, actor: Model): tf.Tensor {
  const size = PEER_CHUNK.wasm;
  const preset = tunedPreset(OPERATIONS, market, size);
  const likeliest = (logits: tf.Tensor) => logits.argMax(1).toFloat();
  function chunk(): tf.Tensor {
    let state: State<tf.Tensor> = { account: tf.zeros([size]), spots: spotsOf(market, size) };
    const earnings = range(market.steps).map((step) => {
      const { next, earned } = tf.tidy(() =>
        preset.value(state, clockAt(market, step), actor, likeliest, normals(size)),
      );
      tf.dispose(state);
      state = next;
      return earned;
    });
    return tf.addN(earnings).sum();
  }
  return tf.addN(range(paths / size).map(() => tf.tidy(chunk))).div(paths);
}

/** Plays a batch of episodes, and gives their mean reward and the loss on them. */
export function playTuned(market: Market, paths: number, actor: Model, critic: Model, settings: TunedSettings) {
  const preset = tunedPreset(OPERATIONS, market, paths);
  const sample = (logits: tf.Tensor) =>
    tf
      .multinomial(logits as tf.Tensor2D, 1, 2 ** 31 * Math.random())
      .flatten()
      .toFloat();
  let state = preset.withBaseline({
    account: tf.randomNormal([paths], 0, settings.spread),
    spots: spotsOf(market, paths),
  });
  const seen = range(market.steps).map((step) => {
    const played = tf.tidy(() => preset.play(state, clockAt(market, step), actor, sample, normals(paths)));
    state = played.next;
    return played.seen;
  });
  return { score: preset.score(seen), loss: (fade: number) => preset.loss(seen, actor, critic, settings, fade) };
}
