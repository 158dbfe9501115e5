// A trade as users write it, and the checked form, with every default filled in, that the pricers work from.

import { type Matrix, readCorrelation, repairCorrelation } from "./correlation.ts";
import { InputError, mismatch, readChoice, readFields, readList, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";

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
  volatility: number;
  dividendYield?: number;
  heston?: Heston;
}

export interface Market {
  assets: readonly Asset[];
  /** One number for every pair, or a matrix. */
  correlation?: number | Matrix;
  rate?: number;
}

const ACCRUALS = ["self-financing", "none"] as const;

export interface Contract {
  /** In years. */
  maturity: number;
  /** The number of equal trading periods. Give this or `dates`. */
  steps?: number | "continuous";
  /** The times at which the position is chosen. */
  dates?: readonly number[];
  /** The units of each asset held until the first of `dates`, when that is after 0. */
  position?: readonly number[];
  account?: number;
  strike?: number;
  /** `[min, max]` units, or one such pair per asset. */
  limits?: readonly number[] | readonly (readonly number[])[];
  accrual?: (typeof ACCRUALS)[number];
}

export interface Trade {
  market: Market;
  contract: Contract;
}

export type Limits = readonly [min: number, max: number];

export interface MarketTerms {
  assets: readonly (Asset & { dividendYield: number })[];
  /** As given. In `Terms` it is repaired. */
  correlation: Matrix;
  rate: number;
}

export interface ContractTerms {
  maturity: number;
  /** The dates, or a number of equal periods. A book checks all its rows before it lists the dates of any. */
  schedule: number | Terms["dates"];
  /** Present exactly when the first date is after 0. At most one entry is not zero. */
  position: readonly number[] | undefined;
  account: number;
  strike: number;
  /** One pair per asset. */
  limits: readonly Limits[];
  accrual: (typeof ACCRUALS)[number];
}

export interface Terms extends MarketTerms, Omit<ContractTerms, "schedule"> {
  dates: readonly number[] | "continuous";
  /** What was changed to make the trade fit for pricing, in sentences. */
  notes: readonly string[];
}

export const CONTRACT_FIELDS = [
  "maturity",
  "steps",
  "dates",
  "position",
  "account",
  "strike",
  "limits",
  "accrual",
] as const;

const AMOUNT = { min: -1e15, max: 1e15 };

/** Like `??`, except that `null` is kept, to be refused: it is more often a lost value than a wish for the default. */
function orDefault(value: unknown, fallback: unknown): unknown {
  return value === undefined ? fallback : value;
}

/** A yearly figure, which people often type as a percentage. */
function readFraction(value: unknown, field: string, min: number, max: number): number {
  if (typeof value === "number" && Number.isFinite(value) && value > max) {
    const fraction = Number((value / 100).toPrecision(12));
    throw new InputError(`is ${value}, above ${max}: it was probably meant as ${value}%, written ${fraction}`, field);
  }
  return readNumber(value, field, { min, max });
}

function readHeston(value: unknown, field: string): Heston {
  const heston = readFields(value, field, ["meanReversion", "longRunVolatility", "volOfVol", "correlation"]);
  return {
    meanReversion: readNumber(heston.meanReversion, `${field}.meanReversion`, { min: 0, max: 100 }),
    longRunVolatility: readFraction(heston.longRunVolatility, `${field}.longRunVolatility`, 0, 5),
    volOfVol: readFraction(heston.volOfVol, `${field}.volOfVol`, 0, 5),
    correlation: readNumber(heston.correlation, `${field}.correlation`, { min: -1, max: 1 }),
  };
}

function readAsset(value: unknown, field: string): MarketTerms["assets"][number] {
  const asset = readFields(value, field, ["name", "spot", "volatility", "dividendYield", "heston"]);
  const { name } = asset;
  if (name !== undefined && (typeof name !== "string" || name.length > LIMITS.nameLength)) {
    throw mismatch(`${field}.name`, `text of at most ${LIMITS.nameLength} characters`, name);
  }
  return {
    ...(name !== undefined && { name }),
    spot: readNumber(asset.spot, `${field}.spot`, { min: 1e-15, max: AMOUNT.max }),
    volatility: readFraction(asset.volatility, `${field}.volatility`, 0, 5),
    dividendYield: readFraction(orDefault(asset.dividendYield, 0), `${field}.dividendYield`, -1, 1),
    ...(asset.heston !== undefined && { heston: readHeston(asset.heston, `${field}.heston`) }),
  };
}

export function readMarket(value: unknown): MarketTerms {
  const market = readFields(value, "market", ["assets", "correlation", "rate"]);
  const assets = readList(market.assets, "market.assets", 1, LIMITS.assets);
  return {
    assets: assets.map((asset, i) => readAsset(asset, `market.assets[${i}]`)),
    correlation: readCorrelation(orDefault(market.correlation, 0), assets.length),
    rate: readFraction(orDefault(market.rate, 0), "market.rate", -1, 1),
  };
}

function readSchedule(steps: unknown, dates: unknown, maturity: number): ContractTerms["schedule"] {
  if ((steps === undefined) === (dates === undefined)) {
    throw new InputError(`needs steps or dates, ${steps === undefined ? "and has neither" : "not both"}`, "contract");
  }
  if (steps === "continuous") return steps;
  if (typeof steps === "string") throw mismatch("contract.steps", 'a whole number or "continuous"', steps);
  if (steps !== undefined) return readNumber(steps, "contract.steps", { min: 1, max: LIMITS.steps, integer: true });
  let previous = -Infinity;
  return readList(dates, "contract.dates", 1, LIMITS.steps).map((value, i) => {
    const field = `contract.dates[${i}]`;
    const date = readNumber(value, field, { min: 0, max: maturity });
    if (date <= previous) throw mismatch(field, `later than the date before it, ${previous}`, date);
    if (date === maturity && date > 0) throw mismatch(field, "before maturity, when nothing is left to choose", date);
    return (previous = date);
  });
}

export function datesOf(maturity: number, schedule: ContractTerms["schedule"]): Terms["dates"] {
  if (typeof schedule !== "number") return schedule;
  return Array.from({ length: schedule }, (_, step) => (maturity * step) / schedule);
}

function readLimits(value: unknown, assets: number): Limits[] {
  const readPair = (pair: unknown, field: string): Limits => {
    const [min, max] = readList(pair, field, 2).map((limit, i) => readNumber(limit, `${field}[${i}]`, AMOUNT));
    if (min! > max!) throw new InputError(`must be [min, max], but ${min} is above ${max}`, field);
    if (assets > 1 && (min! > 0 || max! < 0)) {
      throw new InputError("must contain 0: one asset is held at a time, the others at zero", field);
    }
    return [min!, max!];
  };
  const field = "contract.limits";
  return Array.isArray(value) && Array.isArray(value[0])
    ? readList(value, field, assets).map((pair, i) => readPair(pair, `${field}[${i}]`))
    : Array<Limits>(assets).fill(readPair(value, field));
}

function readPosition(value: unknown, firstDate: number, limits: readonly Limits[]): Terms["position"] {
  const field = "contract.position";
  if (firstDate === 0) {
    if (value === undefined) return undefined;
    throw new InputError("applies only when the first of contract.dates is after 0; here it is chosen today", field);
  }
  if (value === undefined) throw mismatch(field, `the units of each asset held until ${firstDate}`, value);
  const position = readList(value, field, limits.length).map((units, i) =>
    readNumber(units, `${field}[${i}]`, { min: limits[i]![0], max: limits[i]![1] }),
  );
  if (position.filter((units) => units !== 0).length > 1) throw new InputError("may hold one asset at a time", field);
  return position;
}

/** Checks a contract on a market that is already checked. */
export function readContract(value: unknown, market: MarketTerms): ContractTerms {
  const contract = readFields(value, "contract", CONTRACT_FIELDS);
  const maturity = readNumber(contract.maturity, "contract.maturity", { min: 0, max: 100 });
  const schedule = readSchedule(contract.steps, contract.dates, maturity);
  const limits = readLimits(orDefault(contract.limits, [-1, 1]), market.assets.length);
  return {
    maturity,
    schedule,
    position: readPosition(contract.position, typeof schedule === "object" ? schedule[0]! : 0, limits),
    account: readNumber(orDefault(contract.account, 0), "contract.account", AMOUNT),
    strike: readNumber(orDefault(contract.strike, 0), "contract.strike", AMOUNT),
    limits,
    accrual: readChoice(orDefault(contract.accrual, "self-financing"), "contract.accrual", ACCRUALS),
  };
}

/** Checks a trade and fills in its defaults. Throws an `InputError` that names the first bad field. */
export function readTrade(value: unknown): Terms {
  const trade = readFields(value, "trade", ["market", "contract"]);
  const market = readMarket(trade.market);
  const { schedule, ...contract } = readContract(trade.contract, market);
  return {
    ...market,
    ...repairCorrelation(market.correlation),
    ...contract,
    dates: datesOf(contract.maturity, schedule),
  };
}
