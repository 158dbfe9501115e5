// The path simulator, against what the mathematics says of its paths.

import { evaluate, iota, Random, type Values } from "../engine/index.ts";
import { range } from "../engine/shape.ts";
import { readTrade, type Terms } from "../pricing/host.ts";
import { callRule, type Chooser, Model, randomStrategy, simulate } from "../pricing/internals.ts";
import { type Context, type Finding, isReference, worstOf } from "./check.ts";
import { type Comparison, estimateOf, furthestOf } from "./statistics.ts";

const PATHS = 2 ** 16;

const THREE_ASSETS = {
  market: {
    assets: [
      { spot: 100, volatility: 0.3 },
      { spot: 150, volatility: 0.2, dividendYield: 0.04 },
      { spot: 60, volatility: 0.5 },
    ],
    correlation: [
      [1, 0.6, -0.3],
      [0.6, 1, 0.1],
      [-0.3, 0.1, 1],
    ],
    rate: 0.05,
  },
  contract: { maturity: 2, dates: [0, 0.1, 0.5, 0.75, 1.5, 1.6], account: 5 },
};

/** Its variance often touches 0, which is hard on a scheme. */
const HESTON = {
  market: {
    assets: [
      {
        spot: 100,
        volatility: 0.2,
        heston: { meanReversion: 0.5, longRunVolatility: 0.2, volOfVol: 1, correlation: -0.7 },
      },
    ],
  },
  contract: { maturity: 0.5, steps: 4 },
};

const TEN_YEARS_DAILY = {
  market: { assets: THREE_ASSETS.market.assets.slice(0, 2), correlation: 0.6 },
  contract: { maturity: 10, steps: 2520 },
};

interface Sample {
  /** For each asset, its discounted value with dividends reinvested, over today's. */
  growths: Float64Array[];
  surplus: Values;
  surplusToday: number;
  earned: Values;
}

async function sample({ device, seed }: Context, terms: Terms, choose: Chooser): Promise<Sample> {
  const model = new Model(terms);
  const { earned, end } = simulate(model, choose, PATHS, Random.fromSeed(seed).stream("simulator"));
  const [spots, ...others] = await evaluate(device, [end.spots, end.surplus, earned]);
  const growths = terms.assets.map(({ dividendYield }, i) =>
    Float64Array.from(
      spots!.subarray(i * PATHS, (i + 1) * PATHS),
      (spot) => spot * Math.exp(dividendYield * terms.maturity),
    ),
  );
  return { growths, surplus: others[0]!, surplusToday: terms.account / model.unit, earned: others[1]! };
}

function* martingales(market: string, { growths, surplus, surplusToday, earned }: Sample): Iterable<Finding> {
  yield furthestOf(
    `discounted assets are martingales${market}`,
    growths.map((growth, i) => [`asset ${i}'s mean growth`, estimateOf(PATHS, (path) => growth[path]!), 1]),
  );
  const gain = estimateOf(PATHS, (path) => surplus[path]! - surplusToday);
  yield furthestOf(`the account is a martingale${market}`, [["the mean gain", gain, 0]]);
  const control = estimateOf(PATHS, (path) => Math.max(surplus[path]!, 0) - Math.max(surplusToday, 0) - earned[path]!);
  yield furthestOf(`variance reduction adds no bias${market}`, [["the mean of the control", control, 0]]);
}

function covariances({ assets, correlation, maturity }: Terms, { growths }: Sample): Finding {
  const surprises = assets.map(({ volatility }, i) =>
    growths[i]!.map((growth) => Math.log(growth) + (volatility ** 2 * maturity) / 2),
  );
  const comparisons = assets.flatMap((first, i) =>
    range(i + 1).map((j): Comparison => [
      `the covariance of assets ${j} and ${i}`,
      estimateOf(PATHS, (path) => surprises[i]![path]! * surprises[j]![path]!),
      correlation[i]![j]! * first.volatility * assets[j]!.volatility * maturity,
    ]),
  );
  return furthestOf("covariances of log returns", comparisons);
}

/** The actions are forced, since two precisions may break a near tie in different ways. */
async function longPaths({ device, reference, seed }: Context): Promise<Finding> {
  const [model, paths] = [new Model(readTrade(TEN_YEARS_DAILY)), 8];
  const forced: Chooser = (_model, _state, step) => ({ action: iota(paths).add(step.div(5)).and(3) });
  const { end } = simulate(model, forced, paths, Random.fromSeed(seed).stream("long"), { varianceReduction: false });
  const [spots, surplus] = await evaluate(device, [end.spots, end.surplus]);
  const [trueSpots, trueSurplus] = await evaluate(reference, [end.spots, end.surplus]);
  const ofSpots = worstOf(2 * paths, (i) => Math.abs(spots![i]! / trueSpots![i]! - 1)).error;
  const ofAccounts = worstOf(paths, (i) => {
    const size = Math.max(1, trueSpots![i]!, trueSpots![paths + i]!, Math.abs(trueSurplus![i]!));
    return Math.abs(surplus![i]! - trueSurplus![i]!) / size;
  }).error;
  return {
    name: "float32 paths over 2,520 steps",
    measured: Math.max(ofSpots, ofAccounts),
    limit: 3e-4,
    unit: "relative",
    reason: "A whole ULP lost in the same direction at every step would come to this.",
    detail: `spots ${ofSpots.toExponential(1)}, accounts ${ofAccounts.toExponential(1)}`,
  };
}

export async function* auditSimulator(context: Context): AsyncIterable<Finding> {
  if (isReference(context.device)) return;
  const terms = readTrade(THREE_ASSETS);
  const lognormal = await sample(context, terms, callRule);
  yield* martingales("", lognormal);
  yield covariances(terms, lognormal);
  yield* martingales(", under Heston", await sample(context, readTrade(HESTON), randomStrategy));
  yield longPaths(context);
}
