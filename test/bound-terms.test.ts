import { suite } from "uvu";
import * as assert from "uvu/assert";
import { price } from "../pricing/index.ts";
import { Job } from "../pricing/simulation/job.ts";
import { assertRejects } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { boundIn } from "./support/bounds.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";
import { sharedDevices } from "./support/devices.ts";
import { hestonCall } from "./support/heston-call.ts";
import { maxCall } from "./support/term-trades.ts";

const test = suite("the bound under every term");
const deviceFor = sharedDevices(test);

async function assertBounds(label, { trade, optimum, ...custom }, slack, shape?) {
  const options = { device: await deviceFor("wasm"), boundIterations: 200, boundPaths: 32, boundNodes: 13, ...custom };
  const { price: mean, standardError, gap } = await Job.run(trade, options, (job) => boundIn(job, shape));
  const found = `${label}: ${mean} ± ${standardError} for ${optimum}`;
  assert.ok(mean + gap.searchError >= optimum - 3 * standardError, found);
  assert.ok(mean <= optimum * (1 + slack), found);
}

test("it is just above the known price with exercise, costs, caps, curves and simultaneous limits", async () => {
  for (const name of ["everything", "cost-live", "bermudan", "simultaneous-uneven"]) {
    await assertBounds(name, referenceCase(name), 0.02);
  }
});

test("a bad value function does not break it under those terms", async () => {
  await assertBounds("everything", referenceCase("everything"), Infinity, ({ surplus, held }) =>
    surplus.sinPi().mul(held.gather(0)).mul(0.1),
  );
});

test("it holds under Heston, and in a user's market that drifts", async () => {
  const held = { steps: 3, limits: [1, 1], account: 100, strike: 100, holding: "simultaneous" };
  const heston = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.4, correlation: -0.7 };
  const trade = baseTrade({ asset: { heston }, contract: held });
  await assertBounds("Heston", { trade, optimum: hestonCall(trade.market.assets[0], 100, 0, 1) }, 0.01);

  const market = {
    // It drifts by 0.1 in all: by half of that in the first period, and in every second one after it.
    start: (volatilities) => ({ rises: volatilities.greater(0) }),
    step({ state: { rises }, volatilities, duration, random, shocks }) {
      const deviation = volatilities.mul(duration.sqrt());
      const growth = deviation.mul(shocks(random)).sub(deviation.square().div(2)).add(rises.select(0.05, 0)).exp();
      return { growth, state: { rises: rises.not() } };
    },
  };
  const optimum = blackScholesCall(100 * Math.exp(0.1), 100, 0.3, 1).price;
  await assertBounds("drift", { trade: baseTrade({ contract: held }), market, optimum }, 0.01);
});

test("it holds for a user's payoffs: of the account, and the Bermudan call on the larger of two spots", async () => {
  const doubled = { value: (account) => account.relu().mul(2), positions: [-1, 0, 1] };
  await assertBounds("doubled", { trade: baseTrade(), payoff: doubled, optimum: 2 * BASE_PRICE }, 0.08);

  const { trade, payoff } = maxCall(2);
  await assertBounds("max-call", { trade, payoff, optimum: 13.902 }, 0.03); // by a binomial tree
});

test("a width narrows the bracket, and the result says whether it or the time ended the work", async () => {
  const [trade, optimum] = [baseTrade({ contract: { steps: 4 } }), 12.66288];
  const device = await deviceFor("wasm");
  const options = { device, method: "call-rule", paths: 64, boundIterations: 100, boundPaths: 16, width: 0.004 };
  const widthOf = ({ bracket, price }) => (bracket.high - bracket.low) / price;

  const hurried = await price(trade, { ...options, seconds: 0 });
  assert.ok(widthOf(hurried) > 0.004 && hurried.stoppedBy === "seconds");
  assert.match(hurried.notes.join(), "still wider than 0.4% of the price after 0 s");
  const narrowed = await price(trade, { ...options, seconds: 1000 });
  assert.ok(widthOf(narrowed) <= 0.004 && narrowed.stoppedBy === "width" && narrowed.paths > 64);
  assert.ok(narrowed.bracket.low <= optimum && optimum <= narrowed.bracket.high);

  const controller = new AbortController();
  let hasBound = false;
  const onProgress = ({ stage }) => {
    if (hasBound && stage === "simulating") controller.abort(new Error("Enough"));
    hasBound ||= stage === "bounding";
  };
  await assertRejects(() => price(trade, { ...options, signal: controller.signal, onProgress }), /Enough/);
  await assertRejects(() => price(trade, { seconds: 5 }), /seconds applies only with a width/);
  await assertRejects(() => price(trade, { width: 0.01, upperBound: false }), /width needs the upper bound/);
});

test.run();
