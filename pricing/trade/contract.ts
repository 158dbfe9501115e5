// A contract as users write it, and its checks.

import { InputError, mismatch, orDefault, readChoice, readFields, readList, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import type { MarketTerms } from "./market.ts";
import { dateCount, readExercise, readSchedule, type Schedule } from "./schedule.ts";

const ACCRUALS = ["self-financing", "none"] as const;
const HOLDINGS = ["one-at-a-time", "simultaneous"] as const;

export interface Contract {
  /** In years. */
  maturity: number;
  /** The number of equal trading periods. Give this or `dates`. */
  steps?: number | "continuous";
  /** The times at which the position is chosen. */
  dates?: readonly number[];
  /** The units of each asset held until the first of `dates`, or from which today's trade starts. */
  position?: readonly number[];
  account?: number;
  strike?: number;
  /** `[min, max]` units, or one such pair per asset. */
  limits?: readonly number[] | readonly (readonly number[])[];
  accrual?: (typeof ACCRUALS)[number];
  /** Whether several assets may be held at once. */
  holding?: (typeof HOLDINGS)[number];
  /** `american` is on every trading date. A list names some of them. Maturity always counts. */
  exercise?: "european" | "american" | readonly number[];
  /** The fraction of the value traded that each change of position takes from the account. */
  tradingCost?: number;
  /** On how many more dates the position may change. */
  maxSwitches?: number;
}

export type Limits = readonly [min: number, max: number];

/** A term that can change nothing, such as a cap that cannot be reached, has its default here. */
export interface ContractTerms {
  maturity: number;
  schedule: Schedule;
  /** The units held over the first period. Present exactly when today is not a trading date. */
  position: readonly number[] | undefined;
  /** The units held before the first choice. All 0 unless there is a `position`, a cost or a cap. */
  startingPosition: readonly number[];
  account: number;
  strike: number;
  /** One pair per asset. */
  limits: readonly Limits[];
  accrual: (typeof ACCRUALS)[number];
  holding: (typeof HOLDINGS)[number];
  exercise: "american" | readonly number[];
  tradingCost: number;
  /** `Infinity` if there is no cap. */
  maxSwitches: number;
}

// prettier-ignore
export const CONTRACT_FIELDS = [
  "maturity", "steps", "dates", "position", "account", "strike", "limits", "accrual",
  "holding", "exercise", "tradingCost", "maxSwitches",
] as const;

const AMOUNT = { min: -LIMITS.amount, max: LIMITS.amount };

export function isWithin(position: readonly number[], limits: readonly Limits[]): boolean {
  return limits.every(([min, max], i) => min <= position[i]! && position[i]! <= max);
}

function readLimits(value: unknown, assets: number, isSimultaneous: boolean): Limits[] {
  const readPair = (pair: unknown, field: string): Limits => {
    const [min, max] = readList(pair, field, 2).map((limit, i) => readNumber(limit, `${field}[${i}]`, AMOUNT));
    if (min! > max!) throw new InputError(`must be [min, max], but ${min} is above ${max}`, field);
    if (assets > 1 && !isSimultaneous && (min! > 0 || max! < 0)) {
      throw new InputError("must contain 0: one asset is held at a time, unless holding is simultaneous", field);
    }
    return [min!, max!];
  };
  const field = "contract.limits";
  return Array.isArray(value) && Array.isArray(value[0])
    ? readList(value, field, assets).map((pair, i) => readPair(pair, `${field}[${i}]`))
    : Array<Limits>(assets).fill(readPair(value, field));
}

/** `heldUntil` is the first trading date, or `undefined` if that is today. Before today's trade any holder may be flat. */
function readPosition(value: unknown, heldUntil: number | undefined, limits: Limits[], isSimultaneous: boolean) {
  const field = "contract.position";
  if (value === undefined) {
    if (heldUntil === undefined) return limits.map(() => 0);
    throw mismatch(field, `the units of each asset held until ${heldUntil}`, value);
  }
  const position = readList(value, field, limits.length).map((units, i) =>
    units === 0 && heldUntil === undefined
      ? 0
      : readNumber(units, `${field}[${i}]`, { min: limits[i]![0], max: limits[i]![1] }),
  );
  if (!isSimultaneous && position.filter((units) => units !== 0).length > 1) {
    throw new InputError("may hold one asset at a time, unless holding is simultaneous", field);
  }
  return position;
}

function readCap(value: unknown, dates: number): number {
  if (value === undefined) return Infinity;
  const cap = readNumber(value, "contract.maxSwitches", { min: 0, max: Number.MAX_SAFE_INTEGER, integer: true });
  return cap < dates ? cap : Infinity;
}

/** Checks a contract on a market that is already checked. */
export function readContract(value: unknown, { assets }: MarketTerms): ContractTerms {
  const contract = readFields(value, "contract", CONTRACT_FIELDS);
  const maturity = readNumber(contract.maturity, "contract.maturity", { min: 0, max: LIMITS.years });
  const schedule = readSchedule(contract.steps, contract.dates, maturity);
  const holding = readChoice(orDefault(contract.holding, "one-at-a-time"), "contract.holding", HOLDINGS);
  const isSimultaneous = holding === "simultaneous" && assets.length > 1;
  const limits = readLimits(orDefault(contract.limits, [-1, 1]), assets.length, isSimultaneous);
  const heldUntil = typeof schedule === "object" && schedule[0] !== 0 ? (schedule[0] ?? maturity) : undefined;
  const position = readPosition(contract.position, heldUntil, limits, isSimultaneous);
  const cost = readNumber(orDefault(contract.tradingCost, 0), "contract.tradingCost", { min: 0, max: 1 });
  const maxSwitches = readCap(contract.maxSwitches, dateCount(schedule));
  if (maxSwitches === 0 && !isWithin(position, limits)) {
    throw new InputError("is 0, but a flat start is outside the limits: give a position", "contract.maxSwitches");
  }
  const isLive = heldUntil !== undefined;
  return {
    maturity,
    schedule,
    position: isLive ? position : undefined,
    startingPosition: isLive || cost > 0 || maxSwitches < Infinity ? position : limits.map(() => 0),
    account: readNumber(orDefault(contract.account, 0), "contract.account", AMOUNT),
    strike: readNumber(orDefault(contract.strike, 0), "contract.strike", AMOUNT),
    limits,
    accrual: readChoice(orDefault(contract.accrual, "self-financing"), "contract.accrual", ACCRUALS),
    holding: isSimultaneous ? holding : "one-at-a-time",
    exercise: readExercise(orDefault(contract.exercise, "european"), maturity, schedule),
    tradingCost: dateCount(schedule) > 0 ? cost : 0,
    maxSwitches,
  };
}
