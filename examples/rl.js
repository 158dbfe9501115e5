// `rl` on a problem that is not finance: a thermostat keeps a draughty room near its target by switching a heater.
// Run it with `node examples/rl.js [BACKEND]`.

import { constant, evaluate, openDevice, stack, variable, variablesOf } from "passport-options/engine";
import { a2c, train } from "passport-options/rl";

// `error` is the temperature less the target, for each room of a batch.
const room = {
  steps: 20,
  actions: 2, // off, on
  reset: (batch, random) => ({ error: random.normal([batch]).mul(2) }),
  observe: ({ error }) => ({ features: stack([error]) }),
  step({ error }, action, step, random) {
    const next = error.add(action.toFloat().sub(0.5)).add(random.normal(error.shape).mul(0.2));
    return { state: { error: next }, reward: next.square().neg() };
  },
};

const device = await openDevice({ backend: process.argv[2] });
const learner = a2c(room, { hidden: [16], iterations: 300 });
const { tensors } = await train(device, learner, { seed: 1 });

const errors = [-3, -0.5, 0.5, 3];
const observation = room.observe({ error: variable([errors.length], errors) });
const [actions] = await evaluate(device, [learner.act(variablesOf(tensors), observation, constant(0, [], "uint32"))]);
errors.forEach((error, i) => console.log(`${error}°: heater ${actions[i] ? "on" : "off"}`));
await device.dispose();
