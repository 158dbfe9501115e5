// What `greeks: "all"` adds, by central differences. Today's position is fixed, since the price has a kink where it changes.

import { range } from "../../engine/shape.ts";
import type { FurtherGreeks } from "../base/greeks.ts";
import { InputError } from "../base/input.ts";
import { clamp } from "../base/numbers.ts";
import type { Estimate } from "../base/statistics.ts";
import { type MarketTerms, readMarketFields } from "../trade/market.ts";
import type { Shock } from "../trade/shock.ts";
import { deviationsOf } from "../market/profile.ts";
import type { Greeks } from "../simulation/greeks/index.ts";
import type { Job } from "../simulation/job.ts";
import type { PriceResult } from "./result.ts";
import { NO_CHANGE, Revaluer, type Source } from "./revaluer.ts";

/** In bumps. Where one leaves what can be priced, as a correlation above 1 does, the next pair is tried. */
// prettier-ignore
const POINTS = [[-1, 1], [-0.25, 0.25], [2, 4], [-2, -4], [0.1, 0.2], [-0.1, -0.2]] as const;

/** At 0, of the parabola through 0 and two more points. It is not a number if no pair can be priced. */
async function slopeOf(revaluer: Revaluer, size: number, shockOf: (size: number) => Shock): Promise<Estimate> {
  if (size === 0) return NO_CHANGE;
  const part = (at: number, other: number): [number, Shock] => [other / (at * (other - at) * size), shockOf(at * size)];
  for (const [first, second] of POINTS) {
    try {
      return await revaluer.change(part(first, second), part(second, first));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  return { mean: NaN, standardError: NaN };
}

async function symmetric(size: number, entry: (i: number, j: number) => Promise<Estimate>): Promise<Estimate[][]> {
  const matrix = range(size).map((): Estimate[] => []);
  for (const i of range(size)) for (const j of range(i + 1)) matrix[i]![j] = matrix[j]![i] = await entry(i, j);
  return matrix;
}

/** Second derivatives by the spots. `shockOf` takes a share of each. */
function curvatures({ terms }: Job, revaluer: Revaluer, shockOf: (shares: number[]) => Shock): Promise<Estimate[][]> {
  const shares = deviationsOf(terms).map((deviation) => clamp(revaluer.bump * deviation, 1e-4, 0.1));
  const bothWays = (weight: number, ...moved: number[]): [number, Shock][] =>
    [1, -1].map((sign) => [weight, shockOf(shares.map((share, i) => (moved.includes(i) ? sign * share : 0)))]);
  return symmetric(shares.length, (i, j) => {
    const weight = 1 / (shares[i]! * terms.assets[i]!.spot * shares[j]! * terms.assets[j]!.spot);
    if (i === j) return revaluer.change(...bothWays(weight, i));
    return revaluer.change(...bothWays(weight / 2, i, j), ...bothWays(-weight / 2, i), ...bothWays(-weight / 2, j));
  });
}

/** Two for each entry of gamma, each new one of hedge gamma, each correlation and pillar, theta and rho; and no change. */
function shockCount({ assets }: MarketTerms, jumpIsNew: boolean[]): number {
  const [all, shared] = [assets.length, jumpIsNew.filter((isNew) => !isNew).length];
  const pillars = assets.flatMap(({ volatility }) => (typeof volatility === "number" ? [] : volatility)).length;
  return 2 * all * (all + 1) - shared * (shared + 1) + all * (all - 1) + 2 * pillars + 5;
}

/** The result's Greeks, with the further ones. */
export async function allGreeks(job: Job, source: Source, result: PriceResult): Promise<Greeks> {
  const { terms, custom } = job;
  const { assets, dates, maturity } = terms;
  const { standardErrors, ...values } = result.greeks!;
  // A jump in an asset that is not held is a shock that gamma values too, unless today's trade depends on its spot.
  const jumpIsNew = result.position.map((units) => Boolean(units || terms.tradingCost || custom.contract));
  const revaluer = new Revaluer(job, source, result, shockCount(readMarketFields(job.trade.market), jumpIsNew));
  const { bump, market } = revaluer;
  // After exercise nothing is left to move.
  const slope = (size: number, shockOf: (size: number) => Shock) =>
    slopeOf(revaluer, result.exercise ? 0 : size, shockOf);
  const bySpots = (shockOf: (shares: number[]) => Shock) =>
    result.exercise ? symmetric(assets.length, async () => NO_CHANGE) : curvatures(job, revaluer, shockOf);

  const gamma = await bySpots((spots) => ({ spots }));
  const hedgeGamma = await bySpots((jumps) => (jumps.some((x, i) => x && jumpIsNew[i]) ? { jumps } : { spots: jumps }));
  const firstPeriod = dates === "continuous" ? maturity / 12 : (dates.find((date) => date > 0) ?? maturity);
  const theta = await slope(bump * firstPeriod, (time) => ({ time }));
  const rho = await slope((bump * 0.05) / Math.max(maturity, 1), (rate) => ({ rate }));
  const correlation = await symmetric(assets.length, (i, j) => {
    const room = clamp(1 - Math.abs(terms.correlation[i]![j]!), 0.2, 0.7);
    return slope(i === j ? 0 : bump * room, (size) => ({ correlation: [i, j, size] }));
  });
  const vegaByPillar: Estimate[][] = [];
  for (const [i, { volatility }] of market.assets.entries()) {
    const isFlat = typeof volatility === "number";
    const row = isFlat ? [{ mean: values.vega[i]!, standardError: standardErrors.vega[i]! }] : [];
    for (const [pillar, { value }] of (isFlat ? [] : volatility).entries()) {
      const shockOf = (size: number): Shock => ({ volatilities: assets.map((_, j) => (j === i ? size : 0)), pillar });
      row.push(await slope(0.2 * bump * Math.max(value, 0.01), shockOf));
    }
    vegaByPillar.push(row);
  }
  if ([theta, rho, correlation, vegaByPillar].flat(2).some(({ mean }) => Number.isNaN(mean))) {
    job.notes.add("Some Greeks are missing: their correlation or pillar can move neither up nor down on its own.");
  }

  const pick = (part: (estimate: Estimate) => number): FurtherGreeks => {
    const table = (rows: Estimate[][]): number[][] => rows.map((row) => row.map(part));
    return {
      gamma: table(gamma),
      hedgeGamma: table(hedgeGamma),
      theta: part(theta),
      rho: part(rho),
      correlation: table(correlation),
      vegaByPillar: table(vegaByPillar),
    };
  };
  // A central difference is off by about bump²/6 of itself.
  const errors = pick(({ mean, standardError }) => Math.hypot(standardError, (mean * bump ** 2) / 6));
  return { ...values, ...pick(({ mean }) => mean), standardErrors: { ...standardErrors, ...errors } };
}
