// A market as users write it, and its checks.

import { InputError, mismatch, orDefault, readChoice, readFraction, readList, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { type Calendar, DAY_COUNTS, readDay, type Time } from "./calendar.ts";
import { type Matrix, readCorrelation, repairCorrelation } from "./correlation.ts";
import { type Curve, readCurve, readVolatilityCurve } from "./curve.ts";
import { type Dividend, readDividends } from "./dividends.ts";
import { readPart } from "./fields.ts";

export interface Heston {
  meanReversion: number;
  longRunVolatility: number;
  volOfVol: number;
  /** Between the asset and its own variance. */
  correlation: number;
}

export interface Asset {
  name?: string;
  spot: number;
  /** Per year, as a fraction. Under Heston, today's. */
  volatility: number | Curve<Time>;
  dividendYield?: number | Curve<Time>;
  dividends?: readonly Dividend<Time>[];
  heston?: Heston;
}

export interface Market extends Calendar {
  assets: readonly Asset[];
  /** One number for every pair, or a matrix. */
  correlation?: number | Matrix;
  rate?: number | Curve<Time>;
}

/** Each has its defaults filled in, and its times in years. */
export interface QuotedAsset extends Asset {
  volatility: number | Curve;
  dividendYield: number | Curve;
  dividends?: readonly Dividend[];
}

export interface MarketTerms extends Market {
  assets: readonly QuotedAsset[];
  correlation: Matrix;
  rate: number | Curve;
}

function readHeston(value: unknown, field: string): Heston {
  const heston = readPart(value, "market.assets[].heston", field);
  return {
    meanReversion: readNumber(heston.meanReversion, `${field}.meanReversion`, { min: 0, max: 100 }),
    longRunVolatility: readFraction(heston.longRunVolatility, `${field}.longRunVolatility`, 0, 5),
    volOfVol: readFraction(heston.volOfVol, `${field}.volOfVol`, 0, 5),
    correlation: readNumber(heston.correlation, `${field}.correlation`, { min: -1, max: 1 }),
  };
}

export function readAsset(value: unknown, field: string, today?: string): QuotedAsset {
  const asset = readPart(value, "market.assets[]", field);
  const { name } = asset;
  if (name !== undefined && (typeof name !== "string" || name.length > LIMITS.nameLength)) {
    throw mismatch(`${field}.name`, `text of at most ${LIMITS.nameLength} characters`, name);
  }
  if (asset.heston !== undefined && Array.isArray(asset.volatility)) {
    throw new InputError("must be one number under Heston, where it is today's volatility", `${field}.volatility`);
  }
  return {
    ...(name !== undefined && { name }),
    spot: readNumber(asset.spot, `${field}.spot`, { min: 1e-15, max: LIMITS.amount }),
    volatility: readVolatilityCurve(asset.volatility, `${field}.volatility`, 5, today),
    dividendYield: readCurve(orDefault(asset.dividendYield, 0), `${field}.dividendYield`, -1, 1, today),
    ...(asset.dividends !== undefined && { dividends: readDividends(asset.dividends, `${field}.dividends`, today) }),
    ...(asset.heston !== undefined && { heston: readHeston(asset.heston, `${field}.heston`) }),
  };
}

/** Checks all but whether the correlations are possible together, which repairing them finds out. */
export function readMarketFields(value: unknown): MarketTerms {
  const market = readPart(value, "market");
  const { date, dayCount, holidays } = market as Market;
  if (date !== undefined) readDay(date, "market.date");
  if (dayCount !== undefined) readChoice(dayCount, "market.dayCount", DAY_COUNTS);
  const closed = readList(orDefault(holidays, []), "market.holidays", 0, LIMITS.pillars);
  closed.forEach((holiday, i) => readDay(holiday, `market.holidays[${i}]`));
  const assets = readList(market.assets, "market.assets", 1, LIMITS.assets);
  return {
    assets: assets.map((asset, i) => readAsset(asset, `market.assets[${i}]`, date)),
    correlation: readCorrelation(orDefault(market.correlation, 0), assets.length),
    rate: readCurve(orDefault(market.rate, 0), "market.rate", -1, 1, date),
    ...(date && { date }),
    ...(dayCount && { dayCount }),
    ...(holidays && { holidays }),
  };
}

/** Checks a market that many trades share. Each of them repairs its own part of the correlations. */
export function readMarket(value: unknown): MarketTerms {
  const market = readMarketFields(value);
  repairCorrelation(market.correlation);
  return market;
}
