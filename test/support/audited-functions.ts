// Functions for `auditFunction`: sound ones that it must pass, and unsound ones with what it must say of them.

import { Sampler } from "../../audit/check.ts";
import { iota, Random, scan, variable } from "../../engine/index.ts";

const sampler = new Sampler(5);
const sample = (shape, scale = 1) => sampler.variable(shape, -scale, scale);
const vector = (...values) => variable([values.length], values);
const labels = (count, below) => variable([count], sampler.values(count, 0, below).map(Math.floor), "uint32");
const normalise = (x) => {
  const centred = x.sub(x.mean(0));
  return centred.div(centred.square().mean(0).add(1e-5).sqrt());
};

const THIRDS = sampler.values(200);
export const CLOSE_VALUES = vector(1000.1, 1000.2, 1000.3, 1000.4);
export const twoPassVariance = (x) => x.sub(x.mean()).square().mean();
export const onePassVariance = (x) => x.square().mean().sub(x.mean().square());
const softplusFrom = (positive) => (x) => positive(x).add(x.abs().neg().exp().add(1).log());

export const classifier = (features, hidden, batch, scale = 1) => [
  (w1, b1, w2, x, y) => w2.matmul(w1.matmul(x).add(b1).relu()).logSoftmax(0).gather(y).mean().neg(),
  [
    sample([hidden, features], scale),
    variable([hidden, 1]),
    sample([5, hidden]),
    sample([features, batch]),
    labels(batch, 5),
  ],
];

function gru(weights, recurrent, inputs) {
  const { state, outputs } = scan(inputs.shape[0], { h: variable([6, 4]) }, ({ h }, step) => {
    const [fresh, old] = [weights.matmul(inputs.gather(step)), recurrent.matmul(h)];
    const gate = (i) =>
      fresh
        .add(old)
        .slice(6 * i, 6 * i + 6)
        .sigmoid();
    const candidate = fresh
      .slice(12, 18)
      .add(gate(0).mul(old.slice(12, 18)))
      .tanh();
    return { state: { h: gate(1).subFrom(1).mul(candidate).add(gate(1).mul(h)) }, outputs: { h } };
  });
  return { last: state.h, all: outputs.h };
}

function causalAttention(q, k, v, keyBias) {
  const scores = q.matmul(k.add(keyBias).transpose());
  return iota(8).reshape([8, 1]).less(iota(8)).select(-Infinity, scores).softmax(1).matmul(v);
}

/** Each is a function and its inputs. */
export const SOUND = {
  "a two-pass variance": [twoPassVariance, [CLOSE_VALUES]],
  "softplus from maximum, whose tie is split": [softplusFrom((x) => x.maximum(0)), [vector(-2, 0, 3)]],
  "the engine's own careful functions": [
    (x) => [
      x.softplus(),
      x.sigmoid(),
      x.square().log1p(),
      x.div(9).expm1(),
      x.mul(50).sin(),
      x.logSumExp(),
      x.cumsum(0),
    ],
    [vector(-100, -1e-5, 0, 1e-10, 3, 100)],
  ],
  "a loss and a logSumExp that vanish": [(x) => [x.logSoftmax(0).gather(0), x.logSumExp()], [vector(0, -20)]],
  "masked log-probabilities": [(x) => x.greater(0).select(x, -Infinity).logSoftmax(0), [vector(1, -1, 2)]],
  "a classifier's loss": classifier(6, 16, 32),
  "the losses of a confident classifier": [
    (x, y) => x.logSoftmax(0).gather(y).neg(),
    [variable([2, 3], [20, 9, 60, 0, -5, 0]), labels(3, 1)],
  ],
  "causal attention, with a bias that has no effect": [
    causalAttention,
    [sample([8, 4], 3), sample([8, 4], 3), sample([8, 4]), sample([4])],
  ],
  "layer norm": [
    (x, gain, bias) => normalise(x).mul(gain).add(bias),
    [sample([16, 20]), sample([16, 1]), sample([16, 1])],
  ],
  "layer norm of close values, and of equal ones": [
    (x, y) => [normalise(x), normalise(y)],
    [CLOSE_VALUES, vector(0.1, 0.1, 0.1)],
  ],
  "a GRU": [gru, [sample([18, 3], 2), sample([18, 6]), sample([12, 3, 4], 2)]],
  "a product whose sums cancel": [(a, b) => a.matmul(b), [sample([24, 500], 100), sample([500, 24])]],
  "a sum that is truly 0": [(x) => x.sub(x.mean()).sum(), [sample([50], 10)]],
  "kinks and ties": [
    (x) => [x.relu(), x.abs(), x.max(), x.clamp(0, 1), x.sign(), x.argmax(0)],
    [vector(0, 1, 1, 1, -1, 0)],
  ],
  "a layer of zero weights": [(w, x) => w.matmul(x).relu().sub(0.5).square(), [variable([4, 5]), sample([5, 9])]],
  "ties that rounding turns": [
    (x, y) => x.mul(3).greater(y),
    [
      variable([200], THIRDS),
      variable(
        [200],
        THIRDS.map((x) => 3 * x),
      ),
    ],
  ],
  "integer inputs": [
    (table, i) => [table.take(i), i.mul(7).xor(3), i.toFloat().sqrt()],
    [sample([9, 3]), labels(20, 9)],
  ],
  "saturated functions": [(x) => [x.tanh(), x.mul(100).softmax(0)], [vector(7, -12, 30)]],
  "large and small magnitudes": [(x) => [x.log(), x.sqrt(), x.mul(x)], [vector(1e-12, 1, 3e15)]],
  "a simulated payoff": [
    (spot, sigma) => Random.fromSeed(1).normal([2, 500]).sum(0).mul(sigma).exp().mul(spot).sub(100).relu(),
    [vector(100), vector(0.2)],
  ],
};

/** Each is a function, its inputs, the section of the first check that fails, and what that check says. */
export const UNSOUND = {
  "a one-pass variance": [
    onePassVariance,
    [CLOSE_VALUES],
    "values",
    /float64 gives 0\.0125.* grows at sub\(.*terms nearly cancel/,
  ],
  "softplus from relu, at 0": [
    softplusFrom((x) => x.relu()),
    [vector(-2, 0, 3)],
    "differences",
    /element \[1\] the gradient is 0, but the slope is 0.5\..* smooth here, .*relu\(input 0\) and abs\(input 0\) exactly at a kink/,
  ],
  "the same, among many elements": [
    (x) => softplusFrom((y) => y.relu())(x).mean(),
    [variable([5000], sampler.values(5000).with(3210, 0))],
    "differences",
    /element \[3210\] the gradient is 0, but the slope is 0.0001\./,
  ],
  "a naive softmax": [
    (x) => x.exp().div(x.exp().sum()),
    [vector(1, 95, 100)],
    "values",
    /at exp\(input 0\): it overflows float32.* Infinity from 95/,
  ],
  "log(1 + x)": [
    (x) => x.add(1).log(),
    [vector(2, 1e-10, 0.5)],
    "values",
    /element \[1\] is 0,.* at log\(add\(input 0, 1\)\).* 0 from 1, and float64 1\.0+\d*e-10 from 1\.0000000001/,
  ],
  "1 − cos x": [(x) => x.cos().subFrom(1), [vector(0.3, 1e-4)], "values", /at sub\(1, cos\(.*terms nearly cancel/],
  "the smaller root of a quadratic": [
    (b) => b.square().sub(4).sqrt().sub(b).named("root"),
    [vector(3, 5000).named("b")],
    "values",
    /at root = sub\(sqrt\(sub\(…\)\), b\)/,
  ],
  "sqrt at 0": [
    (x) => x.sqrt(),
    [vector(4, 0)],
    "gradients",
    /element \[1\] is Infinity.* sqrt\(input 0\)\): it has no finite value at 0/,
  ],
  "a gradient that cancels": [(x) => x.sin().div(x), [vector(1e-4)], "gradients", /terms nearly cancel/],
  "a misplaced stopGradient": [
    (w, x) => w.matmul(x).mul(w.matmul(x).stopGradient()).sum(),
    [sample([3, 4]), sample([4, 5])],
    "differences",
    /A stopGradient hides/,
  ],
  "a sum with no right digit": [
    (a, b) => a.add(b).sub(a),
    [vector(1e8), vector(1)],
    "values",
    /is 0, and float64 gives 1 .*terms nearly cancel/,
  ],
  "a length that underflows": [
    (x) => x.square().sum().sqrt(),
    [vector(3e-25, 4e-25)],
    "values",
    /an operand is too small for float32/,
  ],
  "a row that is all masked": [
    (x) => x.greater(0).select(x, -Infinity).softmax(0),
    [vector(-1, -2)],
    "values",
    /at softmax\(select.*: it is undefined there/,
  ],
  "an overflow in a loop": [
    (x) => scan(9, { x }, ({ x }) => ({ state: { x: x.square() } })).state,
    [vector(1, 3)],
    "values",
    /at step 6: it overflows/,
  ],
};
