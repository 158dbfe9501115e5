// A trade as users write it, and the checked form, with every default filled in, that the pricers work from.

import { type Contract, type ContractTerms, readContract } from "./contract.ts";
import { type Matrix, repairCorrelation } from "./correlation.ts";
import { type Curve, firstFallInVariance, flatten } from "./curve.ts";
import { readPart } from "./fields.ts";
import { type Asset, type Heston, type Market, readMarketFields } from "./market.ts";
import { type Dates, datesOf } from "./schedule.ts";

export type { Asset, Contract, Curve, Heston, Market };

export interface Trade {
  market: Market;
  contract: Contract;
}

/** Each number is its curve's value at maturity. A curve is kept only if it is not flat, for account.ts to integrate. */
export interface AssetTerms extends Asset {
  volatility: number;
  dividendYield: number;
  volatilityCurve?: Curve;
  yieldCurve?: Curve;
}

export interface Terms extends Omit<ContractTerms, "schedule" | "exercise"> {
  assets: readonly AssetTerms[];
  /** Repaired. */
  correlation: Matrix;
  /** The zero rate to maturity. */
  rate: number;
  rateCurve?: Curve;
  /** `market.date`, from which times are counted. */
  date?: string;
  dates: Dates;
  /** When the holder may exercise before maturity: some of `dates`, or at any time. */
  exerciseDates: Dates;
}

/** Checks a trade and fills in its defaults. Throws an `InputError` that names the first bad field. */
export function readTrade(value: unknown): Terms {
  const trade = readPart(value, "trade");
  const market = readMarketFields(trade.market);
  const { correlation, notes } = repairCorrelation(market.correlation);
  const { schedule, exercise, ...contract } = readContract(trade.contract, market);
  const { maturity } = contract;
  const assets = market.assets.map((asset): AssetTerms => {
    const [volatility, volatilityCurve] = flatten(asset.volatility, maturity, 2);
    const [dividendYield, yieldCurve] = flatten(asset.dividendYield, maturity);
    const curves = { ...(volatilityCurve && { volatilityCurve }), ...(yieldCurve && { yieldCurve }) };
    return { ...asset, volatility, dividendYield, ...curves };
  });
  const [rate, rateCurve] = flatten(market.rate, maturity);
  const dates = datesOf(maturity, schedule);
  const exerciseDates = maturity === 0 ? [] : exercise === "american" ? dates : exercise;
  const optional = { ...(rateCurve && { rateCurve }), ...(market.date && { date: market.date }) };
  return {
    assets,
    correlation,
    rate,
    ...optional,
    ...contract,
    dates,
    exerciseDates,
    notes: [...notes, ...contract.notes],
  };
}

/** The trade with one asset's volatility, or every pillar of its curve, raised by `shift`. */
export function shiftVolatility(terms: Terms, index: number, shift: number): Terms {
  const asset = terms.assets[index]!;
  const volatilityCurve = asset.volatilityCurve?.map(({ time, value }) => ({ time, value: value + shift }));
  const [volatility] = flatten(volatilityCurve ?? asset.volatility + shift, terms.maturity, 2);
  const shifted = { ...asset, volatility, ...(volatilityCurve && { volatilityCurve }) };
  return { ...terms, assets: terms.assets.with(index, shifted) };
}

/** Whether a shift of −`size` leaves every period's variance at 0 or more. If not, vega is the slope from above. */
export function volatilityCanFall({ volatility, volatilityCurve }: AssetTerms, size: number): boolean {
  const curve = volatilityCurve ?? [{ time: 1, value: volatility }];
  return firstFallInVariance(curve.map(({ time, value }) => ({ time, value: value - size }))) < 0;
}
