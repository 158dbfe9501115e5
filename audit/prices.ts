// Prices from `price()` itself, against exact ones and against the laws that any price of this option obeys.

import { normalCdf } from "../engine/normal.ts";
import { range } from "../engine/shape.ts";
import { type Estimate, readTrade } from "../pricing/host.ts";
import { type Contract, InputError, price, type PriceOptions, type PriceResult, type Trade } from "../pricing/index.ts";
import { whyNoGrid } from "../pricing/internals.ts";
import { type Context, type Finding, isReference, Sampler, show, worstOf } from "./check.ts";
import { estimateOf, frequencyOf, furthestOf } from "./statistics.ts";

const PATHS = 2 ** 16;
const COVERAGE = { seeds: 300, paths: 1024 };
const ASSETS = [
  { spot: 100, volatility: 0.3 },
  { spot: 130, volatility: 0.2 },
  { spot: 70, volatility: 0.45 },
];

/** The call rule is optimal for it, so the rule's value is the option's. */
function oneAsset(contract: Partial<Contract> = {}, scale = 1): Trade {
  return {
    market: { assets: [{ spot: 100 * scale, volatility: 0.3 }] },
    contract: { maturity: 1, steps: 16, ...contract },
  };
}

/** Each call has a seed of its own, unless it names one. */
type Pricer = (trade: Trade, options?: PriceOptions) => Promise<PriceResult>;

/** Σ weight·price, for independent prices. */
function combine(...terms: [weight: number, result: PriceResult][]): Estimate {
  return {
    mean: terms.reduce((sum, [weight, result]) => sum + weight * result.price, 0),
    standardError: Math.hypot(...terms.map(([weight, result]) => weight * result.standardError)),
  };
}

const compare = (name: string, estimate: Estimate, truth: number, label = "the price"): Finding =>
  furthestOf(name, [[label, estimate, truth]]);

/** The two exact methods share no code. The grid's prices approach the formula's like 1/steps, once a step's variance is small. */
export async function closedFormAgainstGrid(trade: Trade, signal: AbortSignal | undefined): Promise<Finding> {
  const withSteps = (steps: number) => ({ ...trade, contract: { ...trade.contract, steps } });
  const formula = await price(trade, { method: "closed-form" });
  const { assets, maturity } = readTrade(trade);
  const variance = assets[0]!.volatility ** 2 * maturity;
  const steps = Math.min(Math.max(64, Math.ceil(16 * variance)), 640);
  const obstacle = whyNoGrid(readTrade(withSteps(4 * steps)));
  if (obstacle)
    throw new InputError(`The closed form is audited against the grid, which cannot price this trade: ${obstacle}`);
  const coarse = await price(withSteps(steps), { method: "grid", signal });
  const fine = await price(withSteps(4 * steps), { method: "grid", signal });
  const correction = (fine.price - coarse.price) / 3;
  const gridError = [coarse, fine].reduce((sum, { price, interval }) => sum + interval[1] - price, 0);
  return {
    name: "the closed form against the grid",
    measured: Math.abs(fine.price + correction - formula.price),
    limit: Math.abs(correction) / 2 + 2 * gridError + 1e-12 * formula.price,
    unit: "money",
    reason: `Extrapolating from ${steps} and ${4 * steps} steps must land within half its own stride, and the grid's error.`,
    detail: `the grid tends to ${show(fine.price + correction)}, and the formula gives ${show(formula.price)}`,
  };
}

async function* againstExact(simulated: Pricer, exact: Pricer): AsyncIterable<Finding> {
  const one = await simulated(oneAsset({ steps: 1 }), { varianceReduction: false });
  yield compare("one step, against Black-Scholes", combine([1, one]), 100 * (2 * normalCdf(0.15) - 1));
  const coarse = await simulated(oneAsset());
  yield compare("one asset, against the grid", combine([1, coarse]), (await exact(oneAsset())).price);

  const lopsided: Trade = {
    market: { assets: ASSETS.slice(0, 2), correlation: 0.5, rate: 0.03 },
    contract: { maturity: 1, steps: 3, limits: [-0.5, 1], account: 5, strike: 8 },
  };
  const best = await simulated(lopsided, { method: "grid", simulate: true });
  yield compare("two assets, against the grid", combine([1, best]), (await exact(lopsided)).price);

  const fine = await simulated(oneAsset({ steps: 64 }));
  const formula = (await exact(oneAsset({ steps: "continuous" }))).price;
  const extrapolated = combine([4 / 3, fine], [-1 / 3, coarse]);
  yield compare("against the closed form", extrapolated, formula, "the limit from 16 and 64 steps");
  const gaps = [one, coarse, fine].map((result) => formula - result.price);
  yield {
    name: "convergence as steps grow",
    measured: Math.max(4 * Math.abs(gaps[1]!), 8 * Math.abs(gaps[2]!)) / Math.abs(gaps[0]!),
    limit: 1,
    unit: "ratio",
    reason: "The gap to the closed form should fall like 1/steps, so √steps × the gap must stay below the first gap.",
    detail: `the gaps at 1, 16 and 64 steps are ${gaps.map((gap) => show(gap, 3)).join(", ")}`,
  };
}

async function* laws(simulated: Pricer, seed: number): AsyncIterable<Finding> {
  const scales = [1, 1e-4, 1e6];
  const scaled: number[] = [];
  for (const scale of scales) {
    scaled.push((await simulated(oneAsset({ account: 7 * scale }, scale), { seed })).price / scale);
  }
  yield {
    name: "the price scales with spot and account",
    measured: worstOf(scales.length, (i) => Math.abs(scaled[i]! / scaled[0]! - 1)).error,
    limit: 1e-6,
    unit: "relative",
    reason: "On the same draws, scaling by 1e-4 or 1e6 can change only the last bit of each input.",
  };

  const [above, below] = [await simulated(oneAsset({ account: 7 })), await simulated(oneAsset({ account: -7 }))];
  yield compare("price(x) − price(−x) = x", combine([1, above], [-1, below]), 7, "the difference");

  const correlation = [
    [1, 0.7, -0.4],
    [0.7, 1, 0],
    [-0.4, 0, 1],
  ];
  const inOrder = (order: number[]): Trade => ({
    market: {
      assets: order.map((i) => ASSETS[i]!),
      correlation: order.map((i) => order.map((j) => correlation[i]![j]!)),
    },
    contract: { maturity: 1, steps: 6 },
  });
  const change = combine([1, await simulated(inOrder([0, 1, 2]))], [-1, await simulated(inOrder([2, 0, 1]))]);
  yield compare("the order of assets does not matter", change, 0, "the change");
}

/** Every second price takes quasi-random shocks, as a price does by default. */
async function* intervals(simulated: Pricer, exact: Pricer): AsyncIterable<Finding> {
  const { seeds, paths } = COVERAGE;
  const trade = oneAsset({ steps: 4 });
  const truth = (await exact(trade)).price;
  const results: PriceResult[] = [];
  for (const i of range(seeds)) results.push(await simulated(trade, { paths, quasiRandom: i % 2 === 0 }));
  const covered = results.filter(({ interval: [low, high] }) => low <= truth && truth <= high).length;
  const share = frequencyOf(`the share of ${seeds} seeds`, covered, seeds, 0.95);
  yield furthestOf("95% intervals cover the exact price", [share]);

  // This sees a standard error of the wrong size sooner than a count of misses does.
  const squares = estimateOf(seeds, (i) => ((results[i]!.price - truth) / results[i]!.standardError) ** 2);
  const spread = { mean: Math.sqrt(squares.mean), standardError: Math.sqrt(0.5 / seeds) };
  yield compare("standard errors are the right size", spread, 1, "the root mean square of error/standard error");
}

export async function* auditPrices({ device, seed, signal }: Context): AsyncIterable<Finding> {
  if (isReference(device)) return yield closedFormAgainstGrid(oneAsset({ steps: "continuous", account: -7 }), signal);
  const seeds = new Sampler(seed);
  const exact: Pricer = (trade) => price(trade, { signal });
  // The limit of five standard errors is for a normal error, which takes many independent paths.
  const shared = { method: "call-rule", device, paths: PATHS, quasiRandom: false, signal } as const;
  const simulated: Pricer = (trade, options) => price(trade, { ...shared, seed: seeds.word(), ...options });
  yield* againstExact(simulated, exact);
  yield* laws(simulated, seed);
  yield* intervals(simulated, exact);
}
