// The benchmark checks the peers' side of the tuned cases only to within its noise. Here their formulas run on this
// engine with the product's own random numbers, and must give the product's results.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { MARKET_CASES } from "../bench/markets.ts";
import { clockAt, tunedPreset, unitOf } from "../bench/peers/tuned.ts";
import { tunedChooser, tunedLearner, tunedSettings } from "../bench/tuned.ts";
import { concat, constant, evaluate, grad, iota, Random, stack, variable } from "../engine/index.ts";
import { range } from "../engine/shape.ts";
import { mapValues } from "../engine/named.ts";
import { Model } from "../pricing/simulation/model.ts";
import { simulate } from "../pricing/simulation/paths.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { mlp } from "../rl/index.ts";
import { assertAllNear } from "./support/assert.ts";
import { sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);
const PATHS = 24;
const market = { spots: [1, 1.1], volatilities: [0.2, 0.17], correlation: 0.5, steps: 3 };
const assets = range(2).map((i) => ({ spot: market.spots[i], volatility: market.volatilities[i] }));
const model = new Model(readTrade({ market: { assets, correlation: 0.5 }, contract: { maturity: 1, steps: 3 } }));
const preset = tunedSettings(model);
const { spread, ...settings } = preset;
const learner = tunedLearner(model, { batchSize: PATHS });
// Larger weights than training starts with, so that every feature moves the policy.
const weights = mapValues(learner.initial(Random.fromSeed(1)), (x, name) =>
  name.endsWith("2.weight") ? x.mul(20) : x,
);

const tensor = (x) => (typeof x === "number" ? constant(x) : x);
const uint = (value) => constant(value, [], "uint32");
const methods = ["abs", "log", "exp", "sqrt", "stopGradient", "add", "sub", "mul", "div", "minimum", "maximum", "mean"];
const peer = tunedPreset(
  {
    ...Object.fromEntries(methods.map((name) => [name, (x, ...rest) => tensor(x)[name](...rest)])),
    erfc: (x) => x.mul(-Math.SQRT2).normalCdf().mul(2),
    logSoftmax: (x) => x.logSoftmax(1),
    above: (x, level) => x.greater(level).select(1, 0),
    columns: (columns, rows) => stack(columns.map((x) => tensor(x).broadcastTo([rows]))).transpose([1, 0]),
    concat: (parts) => concat(parts),
    split: (x, parts) => range(parts).map((i) => x.reshape([parts, x.size / parts]).gather(i)),
    reshape: (x, [rows, columns]) => x.reshape([rows < 0 ? x.size / columns : rows, columns]),
    oneHot: (x, count) => x.reshape([x.size, 1]).equal(iota(count).toFloat()).select(1, 0),
  },
  market,
  PATHS,
);

const apply = (name) => (inputs) => mlp(name, weights, inputs.transpose([1, 0]), "tanh").transpose([1, 0]);
const spots = market.spots.map((spot) => constant(spot / unitOf(market), [PATHS]));
/** The normals that give the peers the product's shocks: the two take different roots of the correlation. */
function normalsOf(random) {
  const [first, second] = range(2).map((i) => model.market.correlate(random.normal([2, PATHS])).gather(i));
  return [first, second.sub(first.mul(0.5)).div(Math.sqrt(0.75))];
}

/** Between the product's order of actions and the peers'. It is its own inverse. */
const SWAP = variable([4], [0, 2, 1, 3], "uint32");

async function assertSame(actual, expected) {
  const [ours, theirs] = await evaluate(await deviceFor("reference"), [expected, actual]);
  assertAllNear(theirs, ours, 1e-5);
}

test("the peers value a policy as the product does, path by path", async () => {
  const random = Random.fromSeed(2);
  const choose = tunedChooser(learner, weights);
  let [state, total] = [{ account: constant(0, [PATHS]), spots }, constant(0)];
  for (const step of range(market.steps)) {
    const normals = normalsOf(random.stream("market").atStep(uint(step)));
    const { next, earned } = peer.value(
      state,
      clockAt(market, step),
      apply("actor"),
      (x) => x.argmax(1).toFloat(),
      normals,
    );
    [state, total] = [next, total.add(earned)];
  }
  await assertSame(total, simulate(model, choose, PATHS, random).earned);
});

test("the peers' episodes have the product's score, loss and gradients", async () => {
  const iteration = uint(250);
  const random = Random.fromSeed(3).stream(iteration);
  let state = peer.withBaseline({ account: random.stream("reset").normal([PATHS]).mul(spread), spots });
  const seen = range(market.steps).map((step) => {
    const [choices, world] = ["choices", "world"].map((name) => random.stream(name).atStep(uint(step)));
    const sample = (logits) => {
      const reordered = stack([0, 2, 1, 3].map((i) => logits.transpose([1, 0]).gather(i)));
      return SWAP.gather(choices.categorical(reordered.softmax(0))).toFloat();
    };
    const played = peer.play(state, clockAt(market, step), apply("actor"), sample, normalsOf(world));
    state = played.next;
    return played.seen;
  });
  const summary = (score, loss) => {
    const gradients = grad(loss, [weights["actor.0.weight"], weights["critic.0.weight"]]);
    return concat([score, loss, ...gradients].map((x) => x.reshape([x.size])));
  };
  const { score, loss } = learner.moveAt(0)(weights, iteration, Random.fromSeed(3));
  const fade = 1 - 250 / settings.iterations;
  await assertSame(
    summary(peer.score(seen), peer.loss(seen, apply("actor"), apply("critic"), preset, fade)),
    summary(score, loss),
  );
});

test("the peers get the learner's first networks, a layer at a time", async () => {
  const { actor, critic } = await MARKET_CASES.find(({ name }) => name === "a2c-tuned")
    .setUp()
    .work();
  const shapesOf = (network) => network.map(({ shape }) => shape.join("×")).join(" ");
  assert.equal([actor, critic].map(shapesOf), ["7×16 1×16 16×16 1×16 16×2 1×2", "7×16 1×16 16×16 1×16 16×1 1×1"]);
  const [first] = await evaluate(await deviceFor("reference"), [weights["actor.0.weight"].transpose([1, 0])]);
  assertAllNear(actor[0].values, first, 1e-6);
});

test.run();
