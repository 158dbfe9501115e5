import { readFileSync } from "node:fs";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { constant, evaluate, Random, stack, updatesOf, variable } from "../engine/index.ts";
import { advantagesOf } from "../rl/actor.ts";
import { a2c, adam, deepHedging, initAdam, initMlp, mlp, pg, reinforce, train, variablesOf } from "../rl/index.ts";
import { DEFAULT_SETTINGS } from "../rl/settings.ts";
import { assertAllNear, assertRejects } from "./support/assert.ts";
import { BACKENDS, sharedDevices } from "./support/devices.ts";

const test = suite("rl");
const deviceFor = sharedDevices(test);

/** Only the end of the walk counts, so each step's credit has to travel back. The best move is towards 0. */
const walk = {
  steps: 4,
  actions: 2,
  reset: (batch, random) => ({ place: random.normal([batch]).mul(4) }),
  observe: ({ place }, step) => ({ features: stack([place.div(4), step.toFloat().div(4)]) }),
  step({ place }, action, step) {
    const next = place.add(action.dtype === "uint32" ? action.toFloat().mulAdd(2, -1) : action.gather(0));
    return { state: { place: next }, reward: step.equal(3).select(next.abs().neg(), 0) };
  },
};

/** The best move is away from 0. Weights that suit one of the two walks by chance cannot suit the other. */
const flight = {
  ...walk,
  step(...given) {
    const { state, reward } = walk.step(...given);
    return { state, reward: reward.neg() };
  },
};

const LEARNERS = {
  a2c: (walk) => a2c(walk, { iterations: 150 }),
  "a2c that looks ahead": (walk) => a2c(walk, { iterations: 150, lookAhead: true, batchSize: 32, learningRate: 0.02 }),
  reinforce: (walk) => reinforce(walk, { iterations: 150 }),
  pg: (walk) => pg(walk, { points: 256, innerPaths: 4, epochs: 32, batchSize: 128 }),
  "pg with cross-entropy": (walk) =>
    pg(walk, { points: 256, innerPaths: 4, loss: "cross-entropy", normaliseAdvantages: false }),
  deepHedging: (walk) => deepHedging({ ...walk, actions: 1 }, { iterations: 150, trainingPaths: 1000 }),
};

for (const [name, create] of Object.entries(LEARNERS)) {
  test(`${name} learns to walk towards 0 or away from it, on the first date and the last`, async () => {
    const device = await deviceFor("wasm");
    const inwards = name === "deepHedging" ? [1, -1] : [1, 0];
    for (const [environment, best] of [
      [walk, inwards],
      [flight, inwards.toReversed()],
    ]) {
      const learner = create(environment);
      const parameters = variablesOf((await train(device, learner)).tensors);
      const moves = [0, 3].map((date) => {
        const step = constant(date, [], "uint32");
        return learner.act(parameters, walk.observe({ place: variable([2], [-5, 5]) }, step), step);
      });
      for (const move of await evaluate(device, moves)) assertAllNear(move, best, 0.1);
    }
  });

  test(`${name} acts on one observation as it does in a batch, and refuses other shapes`, async () => {
    const [device, step] = [await deviceFor("wasm"), constant(1, [], "uint32")];
    const grouped = {
      ...walk,
      observe: ({ place }) => ({ features: stack([stack([place, place.neg(), place.sign()])]) }),
    };
    for (const environment of [walk, grouped]) {
      const learner = create(environment);
      const { tensors } = await train(device, { ...learner, iterations: 0 });
      const act = (place) => learner.act(variablesOf(tensors), environment.observe({ place }, step), step);
      const [batch, singles] = [act(variable([2], [-9, 9])), [-9, 9].map((place) => act(variable([], [place])))];
      assert.equal(singles[0].shape, batch.shape.slice(0, -1));
      const [actual, expected] = await evaluate(device, [stack(singles), batch.transpose()]);
      assertAllNear(actual, expected, 1e-6);
      assert.throws(() => act(variable([5, 4])), /features } of shape \[[\d, ]+batch\] or .* not \[[\d, ]+5, 4\]/);
      assert.throws(() => learner.act(variablesOf(tensors), { features: variable([7]) }, step), /not \[7\]/);
    }
  });

  test(`${name} resumes from an abort to the weights of an unbroken run`, async () => {
    const device = await deviceFor("wasm");
    const controller = new AbortController();
    let resume;
    const options = {
      signal: controller.signal,
      onProgress: ({ iteration, iterations }) => iteration > 0.4 * iterations && controller.abort(),
      onCheckpoint: (checkpoint) => void (resume = checkpoint),
    };
    await assertRejects(() => train(device, create(walk), options), /abort/);
    assert.ok(resume.iteration > 0 && resume.iteration < create(walk).iterations);
    const seen = [];
    const resumed = await train(device, create(walk), {
      resume,
      onProgress: ({ iteration }) => void seen.push(iteration),
    });
    assert.ok(seen[0] > resume.iteration, "starting afresh would give the same weights too");
    assert.equal(resumed, await train(device, create(walk)));
  });
}

test("a network is the matrix products that it names", async () => {
  const parameters = {
    "net.0.weight": variable([2, 1], [1, -1]),
    "net.0.bias": variable([2], [0, 1]),
    "net.1.weight": variable([1, 2], [2, 3]),
    "net.1.bias": variable([1], [10]),
  };
  const [values] = await evaluate(await deviceFor("reference"), [mlp("net", parameters, variable([1, 2], [-2, 4]))]);
  assert.equal([...values], [19, 18]);
});

test("Adam takes the steps of the published algorithm", async () => {
  let state = initAdam({ x: variable([], [1]) });
  let [x, mean, square] = [1, 0, 0];
  for (let t = 1; t <= 5; t++) {
    state = adam(state, state.x.square(), 0.1);
    [mean, square] = [0.9 * mean + 0.2 * x, 0.999 * square + 0.004 * x * x];
    x -= (0.1 * mean) / (1 - 0.9 ** t) / (Math.sqrt(square / (1 - 0.999 ** t)) + 1e-8);
  }
  assertAllNear((await evaluate(await deviceFor("reference"), [state.x]))[0], [x], 1e-12);
});

for (const backend of BACKENDS) {
  test(`Adam's state for a new network can be updated and shared as it is, on ${backend}`, async () => {
    const device = await deviceFor(backend);
    const state = initAdam(initMlp("line", [1, 1], Random.fromSeed(1)));
    const shared = await device.share(Object.values(state));
    const x = variable([1, 3], [-1, 0, 2]);
    const loss = mlp("line", state, x).sub(x.mulAdd(2, 1)).square().mean();
    const program = await device.compile({ updates: updatesOf(state, adam(state, loss, 0.1)) });
    for (let run = 0; run < 200; run++) await program.run();
    assertAllNear((await evaluate(device, [mlp("line", state, variable([1], [3]))]))[0], [7], 1e-3);
    program.dispose();
    shared.dispose();
  });
}

test("a misuse of Adam or of a network is named", () => {
  const x = variable([], [1]);
  const state = initAdam({ x });
  assert.throws(() => adam({ x }, x.square(), 0.1), /state that initAdam/);
  assert.throws(() => adam(state, x.square()), /needs a learning rate/);
  assert.throws(() => adam(state, variable([]).square(), 0.1), /would train nothing/);
  assert.throws(() => updatesOf({ y: x.add(1) }, { y: x }), /"y" is not one/);
  assert.throws(() => updatesOf(state, { x }), /"adam.steps" is float32 \[\], but its next value is undefined/);
  const stored = { "net.0.weight": { shape: [1, 1], values: new Float32Array(1) } };
  assert.throws(() => mlp("net", stored, x), /variablesOf/);
});

test("the manual lists every default", () => {
  const manual = readFileSync(new URL("../docs/rl.md", import.meta.url), "utf8");
  const rows = [...manual.matchAll(/^\| `(\w+)` +\| `([^`]+)` +\|/gm)];
  assert.equal(Object.fromEntries(rows.map(([, name, value]) => [name, JSON.parse(value)])), DEFAULT_SETTINGS);
});

test("generalised advantages run from one-step errors to whole returns", async () => {
  const [rewards, values] = [variable([3, 1], [1, 2, 4]), variable([3, 1], [10, 20, 40])];
  const results = await evaluate(
    await deviceFor("reference"),
    [0, 0.5, 1].map((lambda) => advantagesOf(rewards, values, lambda)),
  );
  assert.equal(
    results.map((advantages) => [...advantages]),
    [
      [11, 22, -36],
      [13, 4, -36],
      [-3, -14, -36],
    ],
  );
  const discounted = advantagesOf(rewards, values, 0.5, variable([3, 1], [0.5, 0.25, 1]));
  assert.equal([...(await evaluate(await deviceFor("reference"), [discounted]))[0]], [-2.125, -12.5, -36]);
});

test("bad settings, a foreign checkpoint and divergence are named", async () => {
  const device = await deviceFor("wasm");
  assert.throws(() => a2c(walk, { batchSize: 0 }), /batchSize must be a whole number/);
  assert.throws(() => a2c(walk, { discount: 0.9 }), /discount in the environment/);
  assert.throws(() => reinforce(walk, { lambda: 1 }), /no setting "lambda"/);
  const resume = await train(device, a2c(walk, { iterations: 0, hidden: [3] }));
  await assertRejects(() => train(device, a2c(walk), { resume }), /no tensor "actor.0.weight" of the shape/);
  const broken = { ...walk, step: (state) => ({ state, reward: state.place.log() }) };
  await assertRejects(() => train(device, a2c(broken, { iterations: 2 })), /diverged/);
});

test.run();
