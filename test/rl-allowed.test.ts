// Actions that are not allowed, and states that no episode may be in.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { constant, evaluate, iota, stack, tensor, variable } from "../engine/index.ts";
import { a2c, deepHedging, pg, reinforce, train, variablesOf } from "../rl/index.ts";
import { assertRejects } from "./support/assert.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const test = suite("allowed actions");
const deviceFor = sharedDevices(test);
const first = constant(0, [], "uint32");

const small = { hidden: [16], batchSize: 64, learningRate: 0.02 };
const LEARNERS = {
  a2c: (environment, iterations = 200) => a2c(environment, { ...small, iterations }),
  "a2c that looks ahead": (environment, iterations = 200) =>
    a2c(environment, { ...small, iterations, lookAhead: true }),
  reinforce: (environment, iterations = 200) => reinforce(environment, { ...small, iterations }),
  pg: (environment, epochs = 64) => pg(environment, { ...small, points: 64, innerPaths: 2, epochs }),
  "pg with cross-entropy": (environment, epochs = 64) =>
    pg(environment, { ...small, points: 64, innerPaths: 2, epochs, loss: "cross-entropy", normaliseAdvantages: false }),
};

const column = (length) => iota(length).reshape([length, 1]);
const anyOf = (length, batch, random) => random.uniform([batch]).mul(length).toUint();

/** NaN where `isWrong`, so that training diverges. */
const mustNot = (isWrong, reward) => reward.add(isWrong.toFloat().neg().sqrt());

/** The actions of a trained agent in these states. */
async function actionsAfter(learner, environment, state, backend = "wasm") {
  const device = await deviceFor(backend);
  const weights = variablesOf((await train(device, learner)).tensors);
  const situation = { ...environment.observe(state, first), allowed: environment.allowed?.(state, first) };
  return [...(await evaluate(device, [learner.act(weights, situation, first)]))[0]];
}

/** A higher action pays more, but none may be above the state's cap, which the agent does not see. */
const capped = {
  steps: 3,
  actions: 4,
  reset: (batch, random) => ({ cap: anyOf(4, batch, random) }),
  observe: ({ cap }) => ({ features: stack([cap.toFloat().filledWith(1)]) }),
  allowed: ({ cap }) => column(4).lessEqual(cap),
  step: ({ cap }, action, step, random) => ({
    state: { cap: anyOf(4, cap.size, random) },
    reward: mustNot(action.greater(cap), action.toFloat()),
  }),
};
const CAPS = { cap: tensor([0, 1, 2, 3], "uint32") };

/** Two choices in each of two groups. */
const grouped = {
  ...capped,
  actions: 2,
  observe: ({ cap }) => ({ features: tensor([[[-1], [1]]]).broadcastTo([1, 2, cap.size]) }),
};

/** Two decisions: one of four choices, and one of two whose better choice is allowed only under a cap of 0. */
const paired = {
  ...capped,
  actions: 6,
  decisions: (outputs) => [outputs.slice(0, 4).reshape([4, 1, -1]), outputs.slice(4, 6).neg().reshape([2, 1, -1])],
  allowed: ({ cap }) =>
    column(6)
      .lessEqual(cap)
      .or(column(6).equal(4))
      .or(cap.equal(0).and(column(6).equal(5))),
  step(state, action, step, random) {
    const [own, extra] = [action.gather(0), action.gather(1)];
    const outcome = capped.step(state, own, step, random);
    return { ...outcome, reward: mustNot(extra.mul(state.cap).greater(0), outcome.reward.add(extra.toFloat())) };
  },
};

/** `decisions` rules out the first action and the last. */
const withInfinities = {
  ...capped,
  allowed: undefined,
  decisions: (outputs) => [outputs.add(column(4).sub(1).less(2).select(0, -Infinity)).reshape([4, 1, -1])],
  step(state, actions) {
    const action = actions.gather(0);
    return { state, reward: mustNot(action.sub(1).greater(1), action.toFloat()) };
  },
};

/** Action 1 pays 1, but leads to a state that allows nothing. Action 0 pays 0.5, and can be taken again. */
const deadEnd = {
  steps: 4,
  actions: 2,
  reset: (batch) => ({ stuck: constant(0, [batch], "uint32") }),
  observe: ({ stuck }, step) => ({ features: stack([stuck.toFloat(), step.toFloat()]) }),
  allowed: ({ stuck }) => stack([stuck.equal(0), stuck.equal(0)]),
  step: ({ stuck }, action) => ({
    state: { stuck: action },
    reward: mustNot(stuck.equal(1), action.toFloat().mulAdd(0.5, 0.5)),
  }),
};

for (const [name, create] of Object.entries(LEARNERS)) {
  for (const backend of name.startsWith("a2c") ? FAST_BACKENDS : ["wasm"]) {
    test(`${name} learns the best allowed action on ${backend}, and takes no other`, async () => {
      assert.equal(await actionsAfter(create(capped), capped, CAPS, backend), [0, 1, 2, 3]);
    });
  }

  test(`${name} keeps to what is allowed among groups, and in each of several decisions`, async () => {
    assert.equal(await actionsAfter(create(grouped), grouped, CAPS), [0, 1, 2, 3]);
    assert.equal(await actionsAfter(create(paired), paired, CAPS), [0, 1, 2, 3, 1, 0, 0, 0]);
  });

  test(`${name} learns the best action whose logit is not −Infinity`, async () => {
    assert.equal(await actionsAfter(create(withInfinities), withInfinities, CAPS), [2, 2, 2, 2]);
  });

  test(`${name} learns that a state with nothing allowed ends the episode, and has no action there`, async () => {
    assert.equal(await actionsAfter(create(deadEnd), deadEnd, { stuck: tensor([0, 1], "uint32") }), [0, 2]);
  });
}

test("act needs to be told what is allowed, and takes one episode's or one for all", async () => {
  const [device, learner] = [await deviceFor("wasm"), LEARNERS.a2c(capped, 0)];
  const weights = variablesOf((await train(device, learner)).tensors);
  const act = (features, allowed) => learner.act(weights, { features, allowed }, first);
  assert.throws(() => act(variable([1, 2])), /allowed: environment.allowed\(state, step\)/);
  assert.throws(() => act(variable([1, 2]), capped.allowed(CAPS)), /shape \[4, batch\], not bool \[4, 4\]/);
  for (const only of [0, 3]) {
    const actions = [act(variable([1]), iota(4).equal(only)), act(variable([1, 2]), column(4).equal(only))];
    assert.equal((await evaluate(device, actions)).map(String), [`${only}`, `${only},${only}`]);
  }
});

test("a bad allowed is named", async () => {
  const device = await deviceFor("wasm");
  for (const create of Object.values(LEARNERS)) {
    for (const [environment, message] of [
      [{ ...capped, allowed: (state) => capped.allowed(state).toFloat() }, /not float32 \[4, 64\]/],
      [{ ...capped, allowed: (state) => capped.allowed(state).transpose() }, /\[4, batch\], not bool \[64, 4\]/],
      [{ ...capped, allowed: () => [true, false] }, /allowed must be a comparison .* not \[true,false\]/],
      [{ ...paired, allowed: capped.allowed }, /\[6, batch\], not bool \[4, 64\]/],
    ]) {
      await assertRejects(() => train(device, create(environment, 1)), message);
    }
  }
  assert.throws(() => deepHedging(capped), /controls\(outputs\) in place of allowed/);
});

// A look-up past the end of a table makes a read reject, even if its result is thrown away.
const SIGNS = tensor([-1, -0.5, 0, 0.5, 1]);
const PRIZES = tensor([
  [1, 0, 0, 0, 0],
  [0, 0, 0, 0, 3],
]);

/** Five places in a row. Walking off the left end pays 1, and off the right end 3. */
const plank = {
  steps: 6,
  actions: 2,
  reset: (batch, random) => ({ place: anyOf(5, batch, random), clock: constant(0, [batch], "uint32") }),
  observe: ({ place, clock }) => ({ features: stack([SIGNS.take(place), iota(6).toFloat().div(6).take(clock)]) }),
  step({ place, clock }, action) {
    const goesRight = action.dtype === "uint32" ? action : action.gather(0).greater(0).toUint();
    const next = place.add(goesRight.mul(2)).sub(1);
    const prize = PRIZES.take(place, 1).gather(goesRight);
    const reward = action.dtype === "uint32" ? prize : prize.mul(action.gather(0).abs());
    return { state: { place: next, clock: clock.add(1) }, reward, done: next.greater(4) };
  },
};

for (const [name, create] of Object.entries(LEARNERS)) {
  test(`${name} never observes or steps an episode that has walked off the edge, or run out of time`, async () => {
    const start = { place: tensor([1, 2, 3, 4], "uint32"), clock: constant(0, [4], "uint32") };
    assert.equal(await actionsAfter(create(plank), plank, start), [1, 1, 1, 1]);
  });
}

test("nor does deep hedging", async () => {
  const scores = [];
  const learner = deepHedging({ ...plank, actions: 1 }, { ...small, iterations: 3 });
  await train(await deviceFor("wasm"), learner, { onProgress: ({ score }) => void scores.push(score) });
  assert.ok(scores.at(-1) > 0, `some episodes walk off: ${scores.join(", ")}`);
});

test.run();
