// One strategy's value after a shock, always on the pricing paths.

import { InputError } from "../base/input.ts";
import { column } from "../base/tables.ts";
import { initialSurplus, periodsOf, varianceOver } from "../trade/account.ts";
import type { MarketTerms } from "../trade/market.ts";
import { datesLeft, marketAfter, type Shock, timeUntil } from "../trade/shock.ts";
import { readTrade, type Terms } from "../trade/trade.ts";
import { whyNoSimulation } from "../market/profile.ts";
import { SHIFTS } from "../market/quasi-random.ts";
import type { Candidate } from "./estimator.ts";
import { withJumpAfterTrading, withPositionToday } from "./greeks/hedge.ts";
import type { Job } from "./job.ts";
import { Model } from "./model.ts";
import { simulate } from "./paths.ts";
import { streamPaths, type Trace, workPerPath } from "./stream.ts";
import { seeing } from "./viewpoint.ts";

/**
 * Every period keeps its number, and so its random numbers and its part of a policy. The first lasts until the next date
 * that is left, and those that have gone by have no length.
 */
function modelAfter({ terms, custom }: Job, today: MarketTerms, shock: Shock): Model {
  const { time = 0 } = shock;
  const [dates, maturity] = [terms.dates as number[], timeUntil(terms.maturity, time)];
  const next = datesLeft(dates, time)[0] ?? maturity;
  const moved = readTrade({ market: marketAfter(today, shock), contract: { maturity, steps: 1 } });
  const { assets, correlation, rate, rateCurve } = moved;
  const after = {
    ...terms,
    assets,
    correlation,
    rate,
    rateCurve,
    maturity,
    dates: dates.map((date) => date && Math.max(timeUntil(date, time), next)),
    exerciseDates: time ? datesLeft(terms.exerciseDates as number[], time) : terms.exerciseDates,
  } as Terms;
  const obstacle = whyNoSimulation(after);
  if (obstacle) throw new InputError(`This trade cannot be simulated: ${obstacle}`);
  return new Model(after, custom);
}

/** Today's trade, with the spots of `after` and its variance in each period to come. A policy's features fit this. */
function asKnown(terms: Terms, after: Terms, time: number): Terms {
  const ends = periodsOf(terms).flatMap(({ end }) => (timeUntil(end, time) >= 0 ? end : []));
  const assets = terms.assets.map((asset, i) => {
    const { spot, volatility } = after.assets[i]!;
    const pillarAt = (end: number) => {
      const variance = volatility ** 2 * time + varianceOver(after, i, { start: 0, end: end - time });
      return { time: end, value: Math.sqrt(Math.max(variance, 0) / end) };
    };
    return { ...asset, spot, volatility, ...(asset.volatilityCurve && { volatilityCurve: ends.map(pillarAt) }) };
  });
  return { ...terms, assets };
}

export interface Revaluation {
  candidate: Candidate;
  market: MarketTerms;
  /** What the holder trades to today. */
  position: readonly number[];
  /** A multiple of `SHIFTS`. */
  paths: number;
}

/** In money: the mean of each of `SHIFTS` independent groups of paths. */
export async function simulateAfter(job: Job, wanted: Revaluation, shock: Shock): Promise<number[]> {
  const { candidate, market, position, paths } = wanted;
  const { time = 0, jumps } = shock;
  const model = modelAfter(job, market, shock);
  const seen = new Model(asKnown(job.terms, model.terms, time), job.custom);
  const passed = periodsOf(job.terms).filter(({ start }, step) => step === 0 || timeUntil(start, time) < 0).length;
  const choose = withPositionToday(
    seeing(() => seen, candidate.choose),
    position,
    passed,
  );
  const jump = withJumpAfterTrading(model, column(jumps ?? position.map(() => 0)));

  const { varianceReduction, payoff } = job.options;
  const trace: Trace = (chunk, random, normals) => {
    const { earned } = simulate(model, choose, chunk, random, { ...jump, varianceReduction, normals });
    return [payoff ? earned.add(model.contract.payoff(model.contract.start(chunk))) : earned];
  };
  const [work, random, { isQuasiRandom }] = [workPerPath(model, candidate.work), job.random("pricing"), job];
  const sums = Array<number>(SHIFTS).fill(0);
  let path = 0;
  for await (const [values] of streamPaths(job, trace, { stage: "greeks", paths, work, random, isQuasiRandom })) {
    for (const value of values!) sums[path++ % SHIFTS]! += value;
  }
  const today = payoff ? 0 : Math.max(initialSurplus(model.terms), 0);
  return sums.map((sum) => today + (sum * model.unit * SHIFTS) / paths);
}
