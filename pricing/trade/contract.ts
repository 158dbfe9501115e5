// A contract as users write it, and its checks.

import { InputError, mismatch, orDefault, readChoice, readList, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { type Calendar, isCalendarDate, type Recurrence, showTime, type Time } from "./calendar.ts";
import { readPart } from "./fields.ts";
import { dateCount, readExercise, readMaturity, readSchedule, type Schedule } from "./schedule.ts";

const ACCRUALS = ["self-financing", "none"] as const;
const HOLDINGS = ["one-at-a-time", "simultaneous"] as const;

export interface Contract {
  maturity: Time;
  /** The number of equal trading periods. Give this, `dates` or `schedule`. */
  steps?: number | "continuous";
  /** The times at which the position is chosen. */
  dates?: readonly Time[];
  schedule?: Recurrence;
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
  exercise?: "european" | "american" | readonly Time[];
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
  /** Whether its variance accrues on business days alone. That needs calendar dates, and the market's `dayCount`. */
  isInBusinessTime: boolean;
  /** What the user should know of how the contract was read, in sentences. */
  notes: readonly string[];
}

const AMOUNT = { min: -LIMITS.amount, max: LIMITS.amount };

export function isWithin(position: readonly number[], limits: readonly Limits[]): boolean {
  return limits.every(([min, max], i) => min <= position[i]! && position[i]! <= max);
}

/** Whether a change of position has a price, so that the future depends on the position that is held. */
export function hasPricedChanges({
  tradingCost,
  maxSwitches,
}: Pick<ContractTerms, "tradingCost" | "maxSwitches">): boolean {
  return tradingCost > 0 || maxSwitches < Infinity;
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

/** `heldUntil` is the first trading date, or `undefined` if that or maturity is today. Before a first trade any holder may be flat. */
function readPosition(value: unknown, heldUntil: string | undefined, limits: Limits[], isSimultaneous: boolean) {
  /** How far a position may be outside its limits, as a share of the larger one. Any further is taken for a slip. */
  const LEEWAY = 0.1;
  const field = "contract.position";
  if (value === undefined) {
    if (heldUntil === undefined) return limits.map(() => 0);
    throw mismatch(field, `the units of each asset held until ${heldUntil}`, value);
  }
  const position = readList(value, field, limits.length).map((entry, i) => {
    const [min, max] = limits[i]!;
    const leeway = LEEWAY * Math.max(-min, max);
    if (entry === 0) return 0;
    if (typeof entry === "number" && entry >= min - leeway && entry <= max + leeway) return entry;
    return readNumber(entry, `${field}[${i}]`, { min, max });
  });
  if (!isSimultaneous && position.filter((units) => units !== 0).length > 1) {
    throw new InputError("may hold one asset at a time, unless holding is simultaneous", field);
  }
  return position;
}

function readCap(value: unknown, dates: number): number {
  if (value === undefined) return Infinity;
  const cap = readNumber(value, "contract.maxSwitches", { min: 0, max: LIMITS.count, integer: true });
  return cap < dates ? cap : Infinity;
}

/** Checks a contract on a market that is already checked. */
export function readContract(value: unknown, market: Calendar & { assets: readonly unknown[] }): ContractTerms {
  const { assets, date } = market;
  const contract = readPart(value, "contract");
  const maturity = readMaturity(contract.maturity, date);
  const schedule = readSchedule(contract, maturity, market);
  const holding = readChoice(orDefault(contract.holding, "one-at-a-time"), "contract.holding", HOLDINGS);
  const isSimultaneous = holding === "simultaneous" && assets.length > 1;
  const limits = readLimits(orDefault(contract.limits, [-1, 1]), assets.length, isSimultaneous);
  const isLive = typeof schedule === "object" && schedule[0] !== 0;
  const heldUntil = isLive && maturity > 0 ? showTime(schedule[0] ?? maturity, date) : undefined;
  const position = readPosition(contract.position, heldUntil, limits, isSimultaneous);
  const cost = readNumber(orDefault(contract.tradingCost, 0), "contract.tradingCost", { min: 0, max: 1 });
  const maxSwitches = readCap(contract.maxSwitches, dateCount(schedule));
  const isOutside = !isWithin(position, limits);
  const isFlat = position.every((units) => units === 0);
  if (maxSwitches === 0 && isOutside && isFlat) {
    throw new InputError("is 0, but a flat start is outside the limits: give a position", "contract.maxSwitches");
  }
  const fate =
    maxSwitches === 0 || dateCount(schedule) === 0 ? "held to the end" : "moved inside them on the first trading date";
  const notes =
    isOutside && (heldUntil || !isFlat)
      ? [`The position is outside its limits. It is priced as it is, and ${fate}.`]
      : [];
  if (typeof schedule === "number" && typeof contract.maturity === "string" && !isFlat) {
    notes.push("Steps count from today, so the holder trades today. For a live trade, give dates or a schedule.");
  }
  const isDated = contract.schedule !== undefined || [contract.maturity, contract.dates].flat().some(isCalendarDate);
  return {
    maturity,
    schedule,
    position: isLive ? position : undefined,
    startingPosition: isLive || cost > 0 || maxSwitches < Infinity ? position : limits.map(() => 0),
    account: readNumber(orDefault(contract.account, 0), "contract.account", AMOUNT),
    strike: readNumber(orDefault(contract.strike, 0), "contract.strike", AMOUNT),
    // With no switch left the limits bind nothing.
    limits:
      maxSwitches > 0
        ? limits
        : limits.map(([min, max], i) => [Math.min(min, position[i]!), Math.max(max, position[i]!)]),
    accrual: readChoice(orDefault(contract.accrual, "self-financing"), "contract.accrual", ACCRUALS),
    holding: isSimultaneous ? holding : "one-at-a-time",
    exercise: readExercise(orDefault(contract.exercise, "european"), maturity, schedule, date),
    tradingCost: dateCount(schedule) > 0 ? cost : 0,
    maxSwitches,
    isInBusinessTime: market.dayCount === "business/252" && isDated,
    notes,
  };
}
