// Ops against PyTorch. test/fixtures/pytorch-ops.py made the figures, and describes them.

import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, grad, variable } from "../engine/index.ts";
import { assertNear } from "./support/assert.ts";
import { BACKENDS, sharedDevices } from "./support/devices.ts";

const { cases } = JSON.parse(readFileSync(new URL("fixtures/pytorch-ops.json", import.meta.url), "utf8"));
const deviceFor = sharedDevices(test);

/** Relative errors allowed in values, gradients and second derivatives. WGSL allows exp 2e-5 at the ends of its range. */
const TOLERANCES = { reference: [1e-14, 1e-11, 1e-11], wasm: [1e-6, 3e-5, 3e-5], webgpu: [1e-5, 3e-5, 3e-5] };

/** The error allowed at any size of result. */
function slackOf({ method, weights }, order, backend, input) {
  const isExact = backend === "reference";
  // Terms of size 1 cancel: in a sum, and in sigmoid's second derivative near 0.
  if (weights || (method === "sigmoid" && order === 2)) return isExact ? 1e-14 : 2e-6;
  if (!isExact && ["sin", "cos"].includes(method) && Math.abs(input) >= 1) return 2 ** -28;
  // PyTorch's slopes of these three come from 1 − y or y + 1, and so are good only to 1e-16 in the tails.
  if (order > 0 && ["sigmoid", "softplus", "expm1"].includes(method)) return 2e-16;
  return isExact ? 0 : 2 ** -125;
}

/** A variable, and the op's operand, which is that variable under a mask of −∞ where the case has one. */
function inputOf({ shape, values, isIndex }) {
  const isMasked = values.map((value) => Number(value === "-Infinity"));
  const finite = values.map((value, i) => (isMasked[i] ? 0 : value));
  const source = variable(shape, finite, isIndex ? "uint32" : "float32");
  return {
    source,
    operand: isMasked.includes(1) ? variable(shape, isMasked).equal(1).select(-Infinity, source) : source,
  };
}

function trace({ method, args, inputs, shape, weights, probe }) {
  const traced = inputs.map(inputOf);
  const [first, ...others] = traced.map(({ operand }) => operand);
  const sources = traced.map(({ source }) => source).filter(({ dtype }) => dtype === "float32");
  const result = first[method](...others, ...args);
  assert.equal(result.shape, shape, `the shape of ${method}`);
  const weighed = (x, values) => (values ? x.mul(variable(x.shape, values)) : x).sum();
  const gradients = grad(weighed(result, weights), sources);
  return [[result], gradients, grad(weighed(gradients[0], probe), sources)];
}

function compare(actual, expected, opCase, order, backend) {
  for (const [i, value] of expected.entries()) {
    const at = opCase.inputs.map((input) => input.values[i]);
    const label = `derivative ${order} with ${JSON.stringify(opCase.args)}, element ${i}, at ${at.join()}`;
    const rounded = backend === "reference" ? value : Math.fround(value);
    const limit = TOLERANCES[backend][order] * Math.abs(value) + slackOf(opCase, order, backend, at[0]);
    if (Number.isFinite(rounded)) assertNear(actual[i], value, limit, label);
    // WGSL promises nothing of a result that is not finite. At a pole, a second derivative may be ∞ or NaN.
    else if (backend !== "webgpu" && order < 2) assert.ok(Object.is(actual[i], rounded), `${label}: ${actual[i]}`);
  }
}

for (const backend of BACKENDS) {
  for (const method of new Set(cases.map(({ method }) => method))) {
    test(`${String(method)} on ${backend} agrees with PyTorch in values, gradients and second derivatives`, async () => {
      const own = cases.filter((opCase) => opCase.method === method);
      const traced = own.map(trace);
      const outputs = traced.flat(2);
      const results = await evaluate(await deviceFor(backend), outputs);
      for (const [k, opCase] of own.entries()) {
        for (const [order, tensors] of [[opCase.result], opCase.gradients, opCase.seconds].entries()) {
          const actual = traced[k][order].map((output) => results[outputs.indexOf(output)]);
          tensors.forEach((expected, i) => compare(actual[i], expected.map(Number), opCase, order, backend));
        }
      }
    });
  }
}

test.run();
