// Episodes that end early, discounts, and rewards of any size.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { constant, evaluate, stack, variable } from "../engine/index.ts";
import { under } from "../engine/named.ts";
import { a2c, deepHedging, pg, reinforce, train, variablesOf } from "../rl/index.ts";
import { assertAllNear, assertNear, assertRejects } from "./support/assert.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const test = suite("episodes");
const deviceFor = sharedDevices(test);
const first = constant(0, [], "uint32");

const small = { hidden: [8], batchSize: 64 };
const LEARNERS = {
  a2c: (environment, iterations) => a2c(environment, { ...small, iterations }),
  reinforce: (environment, iterations) => reinforce(environment, { ...small, iterations }),
  pg: (environment, epochs) => pg(environment, { ...small, points: 64, innerPaths: 2, epochs }),
  deepHedging: (environment, iterations) => deepHedging({ ...environment, actions: 1 }, { ...small, iterations }),
};

/** −1 or 1 from an action, and anything between from a control. */
const pushOf = (action) => (action.dtype === "uint32" ? action.toFloat().mulAdd(2, -1) : action.gather(0));

/** `environment`, with `change(outcome, step)` laid over each outcome. */
const altered = (environment, change) => ({
  ...environment,
  step(state, action, step, random) {
    const outcome = environment.step(state, action, step, random);
    return { ...outcome, ...change(outcome, step) };
  },
});

const drift = {
  steps: 4,
  actions: 2,
  reset: (batch, random) => ({ place: random.uniform([batch]).mulAdd(2, -1) }),
  observe: ({ place }) => ({ features: stack([place]) }),
  step(state, action, step, random) {
    const place = state.place.add(pushOf(action).mul(0.3)).add(random.normal(state.place.shape).mul(0.5));
    return { state: { place }, reward: place.tanh() };
  },
};

/** The largest difference between the actors of two checkpoints. */
function distance(a, b) {
  const [these, those] = [a, b].map(({ tensors }) =>
    Object.values(under("actor", tensors)).flatMap((x) => [...x.values]),
  );
  return Math.max(...these.map((weight, i) => Math.abs(weight - those[i])));
}

for (const [name, create] of Object.entries(LEARNERS)) {
  for (const backend of name === "a2c" ? FAST_BACKENDS : ["wasm"]) {
    test(`${name} learns the same on ${backend} if the state after the end is NaN`, async () => {
      const bounded = altered(drift, ({ state }) => ({ done: state.place.abs().greater(1) }));
      const poisoned = altered(bounded, ({ state: { place } }) => ({
        state: { place: place.add(place.abs().subFrom(1).sqrt().mul(0)) },
      }));
      const device = await deviceFor(backend);
      const clean = await train(device, create(bounded, 5));
      assertNear(distance(await train(device, create(poisoned, 5)), clean), 0, 1e-5);
      if (backend === "wasm")
        assert.ok(distance(await train(device, create(drift, 5)), clean) > 1e-3, "the end matters");
    });
  }

  test(`${name} takes 1 now or 2 a step later, as the discount says`, async () => {
    const choice = {
      steps: 2,
      actions: 2,
      reset: (batch) => ({ saved: constant(0, [batch]) }),
      observe: ({ saved }, step) => ({ features: stack([saved, step.toFloat()]) }),
      step({ saved }, action, step) {
        const share = pushOf(action).mulAdd(0.5, 0.5);
        return { state: { saved: share }, reward: step.equal(0).select(share.subFrom(1), saved.mul(2)) };
      },
    };
    const device = await deviceFor("wasm");
    for (const [environment, push] of [
      [{ ...choice, discount: 0.6 }, 1],
      [{ ...choice, discount: 0.4 }, -1],
      [altered({ ...choice, discount: 0.8 }, ({ reward }) => ({ discount: reward.filledWith(0.75) })), 1],
      [altered({ ...choice, discount: 0.6 }, ({ reward }) => ({ discount: reward.filledWith(0.6) })), -1],
    ]) {
      const learner = create(environment, 150);
      const weights = variablesOf((await train(device, learner)).tensors);
      const action = learner.act(weights, choice.observe(choice.reset(1), first), first);
      assertAllNear((await evaluate(device, [pushOf(action)]))[0], [push], 0.01);
    }
  });

  test(`${name} learns the same in any unit of reward`, async () => {
    const device = await deviceFor("wasm");
    const plain = await train(device, create(drift, 5));
    for (const unit of [1000, 0.001]) {
      const scaled = altered(drift, ({ reward }) => ({ reward: reward.mul(unit) }));
      assertNear(distance(await train(device, create(scaled, 5)), plain), 0, 1e-5);
    }
  });
}

/** Action 1 pays 1 more than action 0, whatever the state. */
const bonus = (offset, unit = 1, more = () => ({})) => ({
  steps: 5,
  actions: 2,
  reset: drift.reset,
  observe: drift.observe,
  step: (state, action, step) => ({
    state,
    reward: pushOf(action)
      .mulAdd(0.5, offset + 0.5)
      .mul(unit),
    ...more(action, step),
  }),
});
/** The agent sees the step, and `stop` ends the episode. */
const stopping = (offset, stop) => ({
  ...bonus(offset, 1, (action) => ({ done: action.equal(stop) })),
  observe: ({ place }, step) => ({ features: stack([place, step.toFloat()]) }),
});

// An environment, and the best first action.
const OFFSETS = {
  "1,000": [bonus(1000), 1],
  "a million, in a negative unit": [bonus(1e6, -1), 0],
  "1,000 tiny units": [bonus(1000, 1e-20), 1],
  "1,000 huge units": [bonus(1000, 1e20), 1],
  "1,000 with a discount": [{ ...bonus(1000), discount: 0.9 }, 1],
  "1,000 with an early end": [bonus(1000, 1, (_, step) => ({ done: step.equal(2) })), 1],
  "1,000 with a scale": [
    { ...bonus(1000), observe: ({ place }) => ({ features: stack([place]), scale: place.exp() }) },
    1,
  ],
  "1,000 that makes it worth going on": [stopping(1000, 1), 0],
  "−1,000 that makes it worth stopping": [stopping(-1000, 0), 0],
};
const DISCRETE = {
  a2c: (environment) => LEARNERS.a2c(environment, 100),
  "a2c that looks ahead": (environment) => a2c(environment, { ...small, iterations: 100, lookAhead: true }),
  reinforce: (environment) => LEARNERS.reinforce(environment, 100),
  "reinforce that does not normalise": (environment) =>
    reinforce(environment, { ...small, iterations: 100, normaliseAdvantages: false }),
  pg: (environment) => LEARNERS.pg(environment, 50),
};

async function assertLearns(learner, environment, push, label) {
  const device = await deviceFor("wasm");
  for (const seed of [1, 2, 3]) {
    const weights = variablesOf((await train(device, learner, { seed })).tensors);
    const action = learner.act(weights, environment.observe({ place: variable([3], [-0.9, 0, 0.9]) }, first), first);
    assertAllNear((await evaluate(device, [pushOf(action)]))[0], [push, push, push], 0.01, `${label}, seed ${seed}`);
  }
}

for (const [name, create] of Object.entries(DISCRETE)) {
  test(`${name} finds the best action under any offset of the rewards`, async () => {
    for (const [label, [environment, best]] of Object.entries(OFFSETS)) {
      // Without normalising, the entropy's weight is in the rewards' unit.
      if (name.endsWith("normalise") && label.endsWith("units")) continue;
      await assertLearns(create(environment), environment, 2 * best - 1, label);
    }
  });
}

test("a2c that looks ahead values nothing after the end, and a long episode's rest in full", async () => {
  // Stopping pays 1. Going on pays `wage` at each of 19 more steps, whatever is done there.
  for (const [wage, push] of [
    [0.1, -1],
    [0.02, 1],
    [-1000, 1],
  ]) {
    const retirement = {
      ...stopping(0, 1),
      steps: 20,
      step(state, action, step) {
        const done = action.equal(1).and(step.equal(0));
        return { state, reward: step.equal(0).select(done.toFloat(), wage), done };
      },
    };
    await assertLearns(DISCRETE["a2c that looks ahead"](retirement), retirement, push, `a wage of ${wage}`);
  }
});

test("training stays finite where every episode earns the same", async () => {
  // These measure a scale, which would be 0.
  for (const create of [DISCRETE.a2c, DISCRETE["a2c that looks ahead"], DISCRETE.reinforce, DISCRETE.pg]) {
    for (const wage of [0, 0.1, 1e20]) {
      const fixed = { ...altered(drift, ({ reward }) => ({ reward: reward.filledWith(wage) })), discount: 0.9 };
      const { tensors } = await train(await deviceFor("wasm"), { ...create(fixed), iterations: 5 });
      assert.ok(
        Object.values(tensors).every(({ values }) => values.every((value) => Math.abs(value) < 1e4)),
        `${wage}`,
      );
    }
  }
});

test("a batch of one episode still learns, though it has no level", async () => {
  for (const create of [a2c, reinforce]) {
    await assertLearns(create(bonus(0), { hidden: [8], batchSize: 1 }), bonus(0), 1, create.name);
  }
});

test("deep hedging learns from rewards in a tiny unit", async () => {
  const tiny = bonus(1000, 1e-12);
  await assertLearns(LEARNERS.deepHedging(tiny, 150), tiny, 1, "the control");
});

const padded = { ...altered(drift, (_, step) => ({ done: step.equal(3) })), steps: 9 };

for (const name of ["a2c", "reinforce"]) {
  test(`${name} gives the steps after the end no weight in any mean`, async () => {
    const device = await deviceFor("wasm");
    const runs = [];
    for (const environment of [drift, padded]) {
      const scores = [];
      const onProgress = ({ score }) => void scores.push(score);
      runs.push({ ...(await train(device, LEARNERS[name](environment, 3), { onProgress })), scores });
    }
    // Adam's moments show a gradient's size, which its steps hide.
    for (const [key, { values }] of Object.entries(runs[0].tensors)) {
      assertAllNear(runs[1].tensors[key].values, values, 1e-5, key);
    }
    assertAllNear(runs[1].scores, runs[0].scores, 1e-5);
  });
}

test("reinforce's baseline at a step is the mean over the episodes that reach it", async () => {
  // Those that go on pay 5 and get it back, so all the returns at each step are equal, and no action is favoured.
  const loan = {
    ...drift,
    steps: 2,
    step(state, action, step) {
      const done = state.place.less(0);
      return { state, reward: done.select(0, step.equal(0).select(-5, 5)), done };
    },
  };
  const device = await deviceFor("wasm");
  const after = (iterations) => train(device, reinforce(loan, { ...small, iterations, entropy: 0, barrier: 0 }));
  assert.is(distance(await after(2), await after(0)), 0);
});

test("pg learns nothing on the dates that no episode reaches", async () => {
  const [device, learner] = [await deviceFor("wasm"), LEARNERS.pg(padded, 2)];
  const afterDates = (dates) => train(device, { ...learner, iterations: (learner.iterations / padded.steps) * dates });
  const [initial, unreached, reached] = [await afterDates(0), await afterDates(5), await afterDates(6)];
  assert.is(distance(unreached, initial), 0);
  assert.ok(distance(reached, initial) > 1e-3);
});

test("a bad discount or done is named", async () => {
  const device = await deviceFor("wasm");
  for (const create of Object.values(LEARNERS)) {
    for (const [environment, message] of [
      [{ ...drift, discount: 1.5 }, /discount must be a number from 0 to 1, not 1.5/],
      [altered(drift, () => ({ done: false })), /done must be a comparison of shape \[batch\], not false/],
      [altered(drift, ({ reward }) => ({ done: reward })), /done must be .* not float32 \[64\]/],
      [altered(drift, () => ({ discount: variable([3]) })), /discount must be .* not float32 \[3\]/],
    ]) {
      await assertRejects(() => train(device, create(environment, 1)), message);
    }
  }
});

test.run();
