import { suite } from "uvu";
import * as assert from "uvu/assert";
import { concat, constant, evaluate, Random, variable } from "../engine/index.ts";
import { brownianBridge, spreadOver } from "../pricing/market/lattice.ts";
import { initMlp, mlp, train } from "../rl/index.ts";
import { annealing } from "../rl/learner.ts";
import { initWhitened, whitenedStep } from "../rl/whitened.ts";
import { assertAllNear } from "./support/assert.ts";
import { sharedDevices } from "./support/devices.ts";

const test = suite("the parts of the bound's fit");
const deviceFor = sharedDevices(test);

test("whitened descent finds the weights of inputs that are all but equal, and leaves an unused one alone", async () => {
  const iterations = 600;
  const move = (state, iteration, random) => {
    const normals = random.stream(iteration).normal([2, 64]);
    const inputs = variable([3, 2], [1, 0.01, 1, -0.01, 0, 0]).matmul(normals);
    const target = variable([1, 3], [2, -1, 0]).matmul(inputs).add(0.5);
    const loss = mlp("line", state, inputs).sub(target).square().mean().mul(1e4);
    return { state: whitenedStep(state, loss, annealing(true, iteration, iterations).mul(0.1)) };
  };
  const initial = (random) => initWhitened({ ...initMlp("line", [3, 1], random), "line.0.weight": variable([1, 3]) });
  const { tensors } = await train(await deviceFor("wasm"), { iterations, initial, moveAt: () => move });
  assertAllNear([...tensors["line.0.weight"].values, ...tensors["line.0.bias"].values], [2, -1, 0, 0.5], 0.01);
});

test("the lattice's means are unbiased, with under half the variance of independent draws", async () => {
  const [draws, paths] = [64, 1024];
  const normals = spreadOver(draws, paths, Random.fromSeed(1)).normal([4, draws * paths]);
  // The sum has a standard deviation of 2, so its absolute value has the mean 2·√(2/π) and the variance 4 − 8/π.
  const errors = normals
    .sum(0)
    .abs()
    .reshape([draws, paths])
    .mean(0)
    .sub(2 * Math.sqrt(2 / Math.PI));
  const [[bias], [variance]] = await evaluate(await deviceFor("wasm"), [errors.mean(), errors.square().mean()]);
  assert.ok(Math.abs(bias) < 4 * Math.sqrt(variance / paths), `${bias}`);
  assert.ok(variance < (4 - 8 / Math.PI) / draws / 2, `${variance}`);
});

test("the bridge gives sub-steps independent standard normals", async () => {
  const [draws, paths] = [16, 4096];
  const bridge = brownianBridge(spreadOver(draws, paths, Random.fromSeed(1)), [1, draws * paths], 3);
  let { sums } = bridge;
  const shocks = concat(
    [0, 1, 2].map((subStep) => {
      const share = bridge.share(sums, constant(subStep, [], "uint32"));
      sums = sums.sub(share);
      return share;
    }),
  );
  const [covariance] = await evaluate(await deviceFor("wasm"), [shocks.matmul(shocks.transpose()).div(draws * paths)]);
  assertAllNear([...covariance], [1, 0, 0, 0, 1, 0, 0, 0, 1], 0.03);
});

test.run();
