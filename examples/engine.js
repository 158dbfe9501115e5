// The engine on its own, with no finance in it. It finds the strength of a spring that best holds a noisy particle
// near 0, by gradient descent through the simulation. Run it with `node examples/engine.js [BACKEND]`.

import { constant, grad, openDevice, Random, scan, variable } from "passport-options/engine";

const [paths, steps] = [4096, 50];
const strength = variable([], [0.1]);
const iteration = variable([], [0], "uint32");
const noise = Random.fromSeed(1).stream(iteration);

// Each step costs the squared distance from 0 and the squared pull.
const start = { x: constant(0, [paths]), cost: constant(0, [paths]) };
const { state } = scan(steps, start, ({ x, cost }, step) => {
  const pull = x.mul(strength);
  const kick = noise.atStep(step).normal([paths]);
  return { state: { x: x.sub(pull).add(kick), cost: cost.add(x.square()).add(pull.square()) } };
});
const meanCost = state.cost.mean().div(steps);
const [slope] = grad(meanCost, [strength]);

const device = await openDevice({ backend: process.argv[2] });
const program = await device.compile({
  outputs: [meanCost],
  updates: [
    [strength, strength.sub(slope.mul(0.02))],
    [iteration, iteration.add(1)],
  ],
});
for (let run = 0; run < 60; run++) await program.run();

// Over an endless horizon the best strength is (√5 − 1)/2 = 0.618.
const [best] = await program.read(strength);
console.log(`strength ${best.toFixed(3)} on ${device.info.backend}`);
await device.dispose();
