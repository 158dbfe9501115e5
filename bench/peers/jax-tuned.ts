// Preset `tuned` in jax-js: a step is one `jit`, and so is an update.

import { grad, jit, lax, nn, numpy as np, random, scipySpecial, tree } from "@jax-js/jax";
import { range } from "../../engine/shape.ts";
import type { Market, TunedSettings } from "../work.ts";
import { adam, forward, type Training } from "./jax-network.ts";
import { type Clock, type Operations, type Seen, type State, tunedPreset, unitOf } from "./tuned.ts";

/** jax-js uses up an operand unless it is given a new reference. These run only while tracing, so none is leaked. */
function borrowing<Table extends Record<string, (...operands: never[]) => np.Array>>(table: Table): Table {
  const entries = Object.entries(table).map(([name, operation]) => [
    name,
    (...operands: never[]) => operation(...tree.ref(operands)),
  ]);
  return Object.fromEntries(entries) as Table;
}

const OPERATIONS = borrowing({
  abs: np.abs,
  log: np.log,
  exp: np.exp,
  sqrt: np.sqrt,
  erfc: scipySpecial.erfc,
  logSoftmax: nn.logSoftmax,
  stopGradient: lax.stopGradient,
  add: np.add,
  sub: np.subtract,
  mul: np.multiply,
  div: np.divide,
  minimum: np.minimum,
  maximum: np.maximum,
  above: (x, level) => x.greater(level).astype(np.float32),
  columns: (columns, rows) =>
    np.stack(
      columns.map((x) => np.broadcastTo(x, [rows])),
      1,
    ),
  concat: np.concatenate,
  split: np.split,
  reshape: np.reshape,
  mean: np.mean,
  oneHot: (indices, count) => nn.oneHot(indices.astype(np.int32), count),
} as Operations<np.Array>);

type Now = Clock<np.Array>;

const apply = (network: np.Array[]) => (inputs: np.Array) => forward(tree.ref(network), inputs.ref, np.tanh);
const spotsOf = (market: Market, paths: number) => market.spots.map((spot) => np.full([paths], spot / unitOf(market)));

function normals(key: np.Array, paths: number): np.Array[] {
  const both = random.normal(key, [2, paths]);
  return range(2).map((i) => both.ref.slice(i));
}

export function tunedValuing(market: Market, paths: number) {
  const preset = tunedPreset(OPERATIONS, market, paths);
  const likeliest = (logits: np.Array) => np.argmax(logits, 1).astype(np.float32);
  type Valued = State<np.Array> & { earned: np.Array };
  return {
    start: (): Valued => ({ account: np.zeros([paths]), spots: spotsOf(market, paths), earned: np.zeros([paths]) }),
    step: jit((actor: np.Array[], state: Valued, now: Now, key: np.Array): Valued => {
      const { next, earned } = preset.value(state, now, apply(actor), likeliest, normals(key, paths));
      return { ...next, earned: state.earned.add(earned) };
    }),
  };
}

export function tunedTraining(market: Market, paths: number, settings: TunedSettings) {
  const preset = tunedPreset(OPERATIONS, market, paths);
  return {
    start: jit((key: np.Array) =>
      preset.withBaseline({ account: random.normal(key, [paths]).mul(settings.spread), spots: spotsOf(market, paths) }),
    ),
    step: jit((actor: np.Array[], state: State<np.Array>, now: Now, key: np.Array) => {
      const [forChoice, forWorld] = random.split(key);
      const sample = (logits: np.Array) => random.categorical(forChoice!, logits).astype(np.float32);
      return preset.play(state, now, apply(actor), sample, normals(forWorld!, paths));
    }),
    /** `correcting` is Adam's correction. */
    update: jit((training: Training[], seen: Seen<np.Array>[], fade: np.Array, correcting: np.Array) => {
      const gradients = grad(([actor, critic]: np.Array[][]) =>
        preset.loss(seen, apply(actor!), apply(critic!), settings, fade),
      )(tree.ref(training.map(({ network }) => network)));
      const rates = [settings.learningRate, settings.criticLearningRate];
      const next = training.map((state, i) => adam(state, gradients[i]!, fade.ref.mul(correcting.ref).mul(rates[i]!)));
      return { next, score: preset.score(seen) };
    }),
  };
}
