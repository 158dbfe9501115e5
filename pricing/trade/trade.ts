// A trade as users write it, and the checked form, with every default filled in, that the pricers work from.

import { InputError } from "../base/input.ts";
import { businessClock } from "./calendar.ts";
import { type Contract, type ContractTerms, readContract } from "./contract.ts";
import { type Matrix, repairCorrelation } from "./correlation.ts";
import { type Curve, curveFrom, flatten, integral, onClock } from "./curve.ts";
import { withDividends } from "./dividends.ts";
import { readPart } from "./fields.ts";
import { type Asset, type Heston, type Market, type QuotedAsset, readMarketFields } from "./market.ts";
import { type Dates, datesOf } from "./schedule.ts";

export type { Asset, Contract, Curve, Heston, Market };

export interface Trade {
  market: Market;
  contract: Contract;
}

/**
 * Each number is its curve's value at maturity. A curve is kept only if it is not flat, for account.ts to integrate.
 * Discrete dividends and business time are in the curves.
 */
export interface AssetTerms extends Omit<Asset, "dividends"> {
  volatility: number;
  dividendYield: number;
  volatilityCurve?: Curve;
  yieldCurve?: Curve;
  /** What a shock moves. */
  quoted: QuotedAsset;
}

export interface Terms extends Omit<ContractTerms, "schedule" | "exercise" | "isInBusinessTime"> {
  assets: readonly AssetTerms[];
  /** Repaired. */
  correlation: Matrix;
  /** The zero rate to maturity. */
  rate: number;
  rateCurve?: Curve | undefined;
  /** Where volatilities are quoted in business time: that time. */
  clock?: Curve | undefined;
  /** `market.date`, from which times are counted. */
  date?: string;
  dates: Dates;
  /** When the holder may exercise before maturity: some of `dates`, or at any time. */
  exerciseDates: Dates;
}

/** A market's part of the terms, as it stands once `time` has passed. */
export function marketTermsOf(
  quotes: readonly QuotedAsset[],
  rates: number | Curve,
  { maturity, clock }: Pick<Terms, "maturity" | "clock">,
  time = 0,
): Pick<Terms, "assets" | "rate" | "rateCurve"> {
  const left = (curve: number | Curve, power: 1 | 2 = 1) =>
    flatten(curveFrom(curve, { start: time, end: maturity }, power), maturity - time, power);
  const assets = quotes.map((quoted, i): AssetTerms => {
    const [{ dividends, ...asset }, field] = [quoted, `market.assets[${i}]`];
    if (clock && asset.heston) throw new InputError("must be actual/365 for Heston assets", "market.dayCount");
    const forwardAt = (end: number): number =>
      asset.spot * Math.exp(integral(rates, { start: 0, end }) - integral(asset.dividendYield, { start: 0, end }));
    const [volatility, volatilityCurve] = left(
      clock ? onClock(asset.volatility, clock, maturity, `${field}.volatility`) : asset.volatility,
      2,
    );
    const [dividendYield, yieldCurve] = left(
      dividends && maturity > 0
        ? withDividends(asset.dividendYield, dividends, forwardAt, maturity, `${field}.dividends`)
        : asset.dividendYield,
    );
    const curves = { ...(volatilityCurve && { volatilityCurve }), ...(yieldCurve && { yieldCurve }) };
    return { ...asset, volatility, dividendYield, ...curves, quoted };
  });
  const [rate, rateCurve] = left(rates);
  return { assets, rate, rateCurve };
}

/** The contract's part. */
export function contractTermsOf(given: ContractTerms) {
  const { schedule, exercise, isInBusinessTime: _, ...contract } = given;
  const dates = datesOf(contract.maturity, schedule);
  return {
    ...contract,
    dates,
    exerciseDates: contract.maturity === 0 ? [] : exercise === "american" ? dates : exercise,
  };
}

/** Checks a trade and fills in its defaults. Throws an `InputError` that names the first bad field. */
export function readTrade(value: unknown): Terms {
  const trade = readPart(value, "trade");
  const market = readMarketFields(trade.market);
  const { correlation, notes } = repairCorrelation(market.correlation);
  const contract = readContract(trade.contract, market);
  const { maturity } = contract;
  const ends = market.assets.map(({ volatility }) => (typeof volatility === "number" ? 0 : volatility.at(-1)!.time));
  const clock =
    contract.isInBusinessTime && maturity > 0 ? businessClock(market, Math.max(maturity, ...ends)) : undefined;
  return {
    ...marketTermsOf(market.assets, market.rate, { maturity, clock }),
    correlation,
    ...(clock && { clock }),
    ...(market.date && { date: market.date }),
    ...contractTermsOf(contract),
    notes: [...notes, ...contract.notes],
  };
}
