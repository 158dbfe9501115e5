// CartPole (Barto, Sutton and Anderson, 1983): push a cart left or right to keep a pole upright on it. Each step earns
// 1, until the pole leans 12° or the cart leaves the track. Run it with `node examples/cart-pole.js [BACKEND]`.

import { openDevice, stack } from "passport-options/engine";
import { a2c, train } from "passport-options/rl";

// In metres, kilograms and seconds.
const [gravity, poleMass, totalMass, halfLength, push, tick] = [9.8, 0.1, 1.1, 0.5, 10, 0.02];
const [trackEnd, steepest] = [2.4, (12 * Math.PI) / 180];

const cartPole = {
  steps: 200,
  actions: 2, // left, right
  reset(batch, random) {
    const near0 = (name) => random.stream(name).uniform([batch]).mulAdd(0.1, -0.05);
    return { place: near0("place"), speed: near0("speed"), angle: near0("angle"), spin: near0("spin") };
  },
  observe: ({ place, speed, angle, spin }) => ({ features: stack([place, speed, angle, spin]) }),
  step({ place, speed, angle, spin }, action) {
    const [sin, cos] = [angle.div(Math.PI).sinPi(), angle.div(Math.PI).add(0.5).sinPi()];
    const force = action.equal(1).select(push, -push);
    const drive = force
      .add(
        spin
          .square()
          .mul(sin)
          .mul(poleMass * halfLength),
      )
      .div(totalMass);
    const inertia = cos
      .square()
      .mul(poleMass / totalMass)
      .subFrom(4 / 3)
      .mul(halfLength);
    const spinRate = sin.mul(gravity).sub(cos.mul(drive)).div(inertia);
    const acceleration = drive.sub(spinRate.mul(cos).mul((poleMass * halfLength) / totalMass));
    const state = {
      place: speed.mulAdd(tick, place),
      speed: acceleration.mulAdd(tick, speed),
      angle: spin.mulAdd(tick, angle),
      spin: spinRate.mulAdd(tick, spin),
    };
    const done = state.place.abs().div(trackEnd).maximum(state.angle.abs().div(steepest)).greater(1);
    return { state, reward: place.filledWith(1), done };
  },
};

const device = await openDevice({ backend: process.argv[2] });
// The defaults solve it too, in about twenty times as long.
const learner = a2c(cartPole, { batchSize: 32, iterations: 400 });
await train(device, learner, {
  onProgress: ({ iteration, score }) => console.log(`iteration ${iteration}: ${score.toFixed(1)} steps an episode`),
});
await device.dispose();
