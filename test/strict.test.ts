// JavaScript leaves the last bit of most of `Math` to the runtime. A strict price must not depend on it.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../engine/index.ts";
import { price, savePolicy, train } from "../pricing/index.ts";
import { portableExp } from "../pricing/base/portable-exp.ts";
import { assertRelative } from "./support/assert.ts";
import { baseTrade } from "./support/cases.ts";

const test = suite("strict");
const APPROXIMATE = ["exp", "expm1", "log", "log1p", "sin", "cos", "tanh", "sinh", "asinh", "atan", "atan2", "hypot"];

/** Runs `action` as on a runtime that rounds every inexact result of those functions the other way. */
async function onAnotherRuntime(action) {
  const originals = Object.fromEntries(APPROXIMATE.map((name) => [name, Math[name]]));
  const nudge = (value) => (Number.isInteger(value) ? value : value * (1 + Number.EPSILON));
  for (const name of APPROXIMATE) Math[name] = (...values) => nudge(originals[name](...values));
  return action().finally(() => Object.assign(Math, originals));
}

test("a strict price, its Greeks and its policy do not depend on how the runtime rounds", async () => {
  const heston = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.5, correlation: -0.5 };
  // A yield equal to the rate leaves a drift of pure rounding.
  const first = { spot: 100, volatility: 0.3, dividendYield: 0.03 };
  const contract = { maturity: 0.7, steps: 3, account: 9, strike: 4, accrual: "none" };
  const tradeWith = (second) => ({ market: { assets: [first, second], correlation: 0.3, rate: 0.03 }, contract });
  const options = { device: await openDevice({ strict: true, threads: 1 }), paths: 256 };
  const bound = { upperBound: true, boundPaths: 8, boundNodes: 4, boundIterations: 2 };
  async function figures() {
    const ruled = await price(tradeWith({ spot: 80, volatility: 0.4 }), {
      ...options,
      ...bound,
      method: "constant",
      greeks: true,
    });
    const learned = await train(tradeWith({ spot: 80, volatility: 0.4, heston }), {
      ...options,
      iterations: 3,
      hidden: [2],
    });
    assert.ok(ruled.strict && learned.strict);
    const { delta, vega, account } = ruled.greeks;
    return [ruled.price, ruled.upperBound.price, delta, vega, account, learned.price, savePolicy(learned.policy)];
  }
  assert.equal(await onAnotherRuntime(figures), await figures());
  await options.device.dispose();
});

test("an exact price may depend on it in its last digits, and so is not called strict", async () => {
  for (const steps of ["continuous", 4]) {
    const trade = baseTrade({ contract: { steps, account: 3 } });
    const [here, there] = [await price(trade, { strict: true }), await onAnotherRuntime(() => price(trade))];
    assertRelative(there.price, here.price, 1e-12);
    assert.equal([here.kind, here.strict], ["exact", false]);
  }
});

test("the portable exponential agrees with the runtime's", () => {
  assert.is(portableExp(0), 1);
  for (let i = -1000; i <= 1000; i++) {
    for (const x of [i / 9.7, i * 1e-5]) assertRelative(portableExp(x), Math.exp(x), 2 * Number.EPSILON, `exp(${x})`);
  }
});

test.run();
