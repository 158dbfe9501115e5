// The audit can fail: each planted fault is caught, by the checks that name it and by no others.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { audit, auditTrade } from "../audit/index.ts";
import { command } from "../cli/commands/audit.ts";
import { Random } from "../engine/index.ts";
import { PRIMITIVES } from "../engine/primitives.ts";
import { Tensor } from "../engine/tensor.ts";
import { blackScholes } from "../pricing/market/black-scholes.ts";
import { ContractRules } from "../pricing/contract/rules.ts";
import { Tally } from "../pricing/base/statistics.ts";
import { baseTrade } from "./support/cases.ts";
import { FAST_BACKENDS } from "./support/devices.ts";
import {
  inexactExp,
  matmulWithoutLastColumn,
  openFaultyDevice,
  whilePatched,
  wrongUnlessRead,
} from "./support/faults.ts";

function failuresIn({ passed, checks }) {
  assert.is(passed, false);
  return checks.filter((check) => !check.passed).map(({ name }) => name);
}

const failuresOf = async (section, backend = "wasm") => failuresIn(await audit({ backend, sections: [section] }));

async function onFaultyDevice(backend, corrupt, run) {
  const device = await openFaultyDevice({ backend }, corrupt);
  return run(device).finally(() => device.dispose());
}

const faultyAudit = (backend, corrupt, ...sections) =>
  onFaultyDevice(backend, corrupt, (device) => audit({ device, sections }));

const withWrongTanhGradient = (action) =>
  whilePatched(PRIMITIVES.tanh, "gradient", () => (g, y) => [g.mul(y.subFrom(1))], action);

/** Holds each asset long if it is about to rise, and short otherwise. */
function withForesight(action) {
  const peeking = (transition) =>
    function (state, step, choice, outcome) {
      const units = this.actions.pick(this.limits.max.broadcastTo(this.positions(state, step).shape), choice.action);
      const peeked = transition.call(this, state, step, { units: units.mul(outcome.growth.sub(1).sign()) }, outcome);
      return { ...peeked, holdsOneAsset: true };
    };
  return whilePatched(ContractRules.prototype, "transition", peeking, action);
}

test("a wrong gradient rule", async () => {
  assert.equal(await withWrongTanhGradient(() => failuresOf("gradients")), ["gradient of tanh"]);
});

test("a compiler that is wrong only where nobody looks", async () => {
  const failures = failuresIn(await faultyAudit("wasm", wrongUnlessRead, "primitives", "compiler"));
  assert.equal(failures, ["random programs agree with float64"]);
});

test("a gradient rule that is 1% out, inside the learners' losses", async () => {
  const slightlyOut = (gradient) => (g, y, a) => gradient(g.mul(1.01), y, a);
  const failures = await whilePatched(PRIMITIVES.relu, "gradient", slightlyOut, () =>
    failuresOf("losses", "reference"),
  );
  for (const method of ["a2c", "pg", "reinforce", "deep-hedging"])
    assert.ok(failures.includes(`gradient of ${method}'s loss`));
});

test("a loss that is cut off from its weights", async () => {
  const cutOff = (mean) =>
    function (axis) {
      return mean.call(this, axis).stopGradient();
    };
  const failures = await whilePatched(Tensor.prototype, "mean", cutOff, () => failuresOf("losses", "reference"));
  assert.equal(
    failures.sort(),
    ["a2c's loss", "a2c's loss, looking ahead", "deep-hedging's loss", "pg's loss", "reinforce's loss"].map(
      (loss) => `gradient of ${loss}`,
    ),
  );
});

for (const backend of FAST_BACKENDS) {
  test(`an exp that is off by 1e-4, on ${backend}`, async () => {
    assert.equal(failuresIn(await faultyAudit(backend, inexactExp, "primitives")), ["exp, |x| ≤ 1", "exp"]);
  });
}

test("a matmul that drops its last column", async () => {
  const report = await faultyAudit("wasm", matmulWithoutLastColumn, "kernels");
  assert.equal(failuresIn(report), [
    ...["3×5×7", "17×11×21", "9×260×67", "3×300×9", "7×67×1"].map((shape) => `matmul ${shape}`),
    "batchMatmul of 3 of 19×17×9",
  ]);
  assert.match(report.checks[0].detail, /^element \[\d, 6\] is 0, not/);
});

test("a repeated random stream", async () => {
  const repeating = (stream) =>
    function () {
      return stream.call(this, 0);
    };
  const failures = await whilePatched(Random.prototype, "stream", repeating, () => failuresOf("generator"));
  assert.equal(failures, ["independence across streams"]);
});

test("a missing −σ²/2 in the drift", async () => {
  const driftless =
    () =>
    ({ volatilities, duration, random, shocks }) => ({
      growth: volatilities.mul(duration.sqrt()).mul(shocks(random)).exp(),
    });
  const failures = await whilePatched(blackScholes, "step", driftless, () => failuresOf("simulator"));
  assert.is(failures[0], "discounted assets are martingales");
  assert.not.match(failures.join(), /Heston|float32/);
});

test("a strategy that sees the next step", async () => {
  const failures = await withForesight(() => failuresOf("simulator"));
  assert.is(failures[0], "the account is a martingale");
  assert.not.match(failures.join(), /assets|covariances/);
});

test("standard errors that are 40% too small", async () => {
  const sound = Object.getOwnPropertyDescriptor(Tally.prototype, "standardError");
  const get = function () {
    return 0.6 * sound.get.call(this);
  };
  Object.defineProperty(Tally.prototype, "standardError", { get });
  const failures = await failuresOf("prices").finally(() =>
    Object.defineProperty(Tally.prototype, "standardError", sound),
  );
  assert.equal(failures.slice(-2), ["95% intervals cover the exact price", "standard errors are the right size"]);
});

test("a result that is not a number, and a back end that throws", async () => {
  const undefinedRoot = (node) => (node.op.name === "sqrt" ? node.filledWith(-1).log().add(node) : node);
  assert.equal(failuresIn(await faultyAudit("wasm", undefinedRoot, "primitives")), ["sqrt"]);

  const refusing = (node) => (node.op.kind === "matmul" ? assert.unreachable("no products today") : node);
  const { checks } = await faultyAudit("wasm", refusing, "primitives", "kernels");
  const failed = checks.filter(({ passed }) => !passed).map(({ section, detail }) => [section, detail]);
  assert.equal(failed, [["kernels", "no products today"]]);
});

test("a trade's budget shows an inexact exp, and a price that is too good", async () => {
  const options = { method: "constant", paths: 2048, varianceReduction: false };
  const inexact = await onFaultyDevice("wasm", inexactExp, (device) => auditTrade(baseTrade(), { ...options, device }));
  assert.equal(failuresIn(inexact), ["float32 against float64"]);
  // Ten growth factors are each 1e-4 too large, on a call whose delta is 0.56.
  assert.ok(Math.abs(inexact.budget.rounding.amount - 0.056) < 0.005, `${inexact.budget.rounding.amount}`);

  const peeking = await withForesight(() => auditTrade(baseTrade(), { ...options, backend: "wasm" }));
  assert.equal(failuresIn(peeking), ["not above the exact price"]);
});

test("the command names a failed check, and exits with 1", async () => {
  let text;
  const { signal } = new AbortController();
  const terminal = { status() {}, repeatStatus() {}, note() {}, result: (_, describe) => (text = describe()) };
  const flags = { backend: "reference", sections: ["gradients"] };
  assert.is(await withWrongTanhGradient(() => command.run({ operand: "", flags, terminal, signal })), 1);
  assert.match(text, /gradient of tanh +FAILED \d/);
  assert.match(text, /\nFAILED on reference: gradients, gradient of tanh\nFAILED 1 of \d+ checks in/);
});

test.run();
