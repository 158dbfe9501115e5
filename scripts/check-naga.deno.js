// The part of check-naga.js that Deno runs. It makes the pipelines for each kind of work, and fails on any error.

import { evaluate, grad, iota, openDevice, Random, scan, variable } from "../engine/index.ts";
import { price } from "../pricing/index.ts";

const heston = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.4, correlation: -0.5 };

function priced(count, options, extras = {}) {
  const assets = Array.from({ length: count }, () => ({ spot: 1, volatility: 0.2, ...extras }));
  const trade = { market: { assets, correlation: 0.1 }, contract: { maturity: 1, steps: 3 } };
  return (device) => price(trade, { device, method: "call-rule", paths: 256, ...options });
}

const computed = (outputs) => (device) => evaluate(device, outputs);
const [left, right, long] = [variable([130, 70]), variable([70, 300]), variable([3, 70_000])];
const rows = [4, 64, 1030].map((length) => variable([9, length]));
const FUNCTIONS = ["sigmoid", "softplus", "log1p", "expm1", "sin", "cos", "erf", "normalQuantile", "floor"];

const KINDS = {
  a2c: priced(4, { method: "a2c", iterations: 1 }),
  pricing: priced(2),
  "many assets": priced(24),
  greeks: priced(2, { greeks: true }),
  heston: priced(2, { method: "random" }, { heston }),
  bound: priced(2, { upperBound: true, boundPaths: 8, boundNodes: 8, boundIterations: 1 }),
  matmul: computed(grad(left.matmul(right).square().sum(), [left, right])),
  rows: computed(rows.flatMap((x) => [x.softmax(1), x.argmax(1)])),
  batches: computed([variable([5, 37, 300]).batchMatmul(variable([5, 300, 7]))]),
  "look-ups": computed(
    grad(
      left
        .take(variable([500], undefined, "uint32"))
        .square()
        .sum(),
      [left],
    ),
  ),
  functions: computed(FUNCTIONS.map((name) => left[name]().pow(left))),
  sums: computed([long.sum(), long.sum(0), long.max(1)]),
};

/** Runs a loop with random numbers, a product, a softmax and a sum, and compares it with `reference`. */
async function runToTheEnd(device) {
  const random = Random.fromSeed(1);
  const weights = iota(9).toFloat().reshape([3, 3]).mulAdd(0.1, -0.4);
  const { state } = scan(4, { x: random.uniform([3, 100]) }, ({ x }, step) => {
    const noise = random.atStep(step).uniform(x.shape);
    return { state: { x: weights.matmul(x).add(noise).softmax(0) } };
  });
  const [actual] = await evaluate(device, [state.x.mean(1)]);
  const [expected] = await evaluate(await openDevice({ backend: "reference" }), [state.x.mean(1)]);
  const isNear = expected.every((value, i) => Math.abs(actual[i] - value) < 1e-5);
  if (!isNear) throw new Error(`It gave ${actual.join(", ")}, and reference gave ${expected.join(", ")}`);
}

/** Does some work on a new device, with `addition` at the end of every shader, and gives what went wrong. */
async function attempt(work, addition = "") {
  const gpuDevice = await (await navigator.gpu.requestAdapter()).requestDevice();
  const create = gpuDevice.createShaderModule.bind(gpuDevice);
  const [modules, errors] = [[], new Set()];
  gpuDevice.createShaderModule = ({ code }) => modules[modules.push(create({ code: code + addition })) - 1];
  const device = await openDevice({ backend: "webgpu", gpuDevice });
  await work(device).catch(({ message }) => errors.add(message));
  for (const module of modules) {
    for (const { type, message } of (await module.getCompilationInfo()).messages) {
      if (type === "error") errors.add(message);
    }
  }
  if (modules.length === 0) errors.add("It made no shader");
  await device.dispose();
  gpuDevice.destroy();
  return { shaders: modules.length, errors: [...errors] };
}

function report(name, { shaders, errors }) {
  console.log([`naga, ${name}: ${shaders} shaders, ${errors.length > 0 ? "FAILED" : "passed"}`, ...errors].join("\n"));
  if (errors.length > 0) Deno.exitCode = 1;
}

report("a run to the end", await attempt(runToTheEnd));

// A software adapter makes machine code at a shader's first dispatch, which is slow. From here on, results are zeros.
GPUComputePassEncoder.prototype.dispatchWorkgroups = () => {};
for (const [kind, work] of Object.entries(KINDS)) report(kind, await attempt(work));

const { shaders, errors } = await attempt(KINDS.sums, "\nconst planted: f32 = 1u;");
const isFound = errors.some((message) => message.includes("planted"));
report("finding a planted fault", { shaders, errors: isFound ? [] : ["No error names it", ...errors] });
