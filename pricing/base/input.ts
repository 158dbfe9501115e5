// Checks for values that come from users. Every failure is one line that names the field.

import { type NumberRule, unmetRule } from "../../rl/settings.ts";

/** Bad input or usage, as opposed to a failure at run time. The command line exits with code 2 on it. */
export class InputError extends Error {
  override name = "InputError";
  /** The path of the offending field or option, such as `market.assets[0].spot`, where there is one. */
  declare readonly field: string | undefined;

  constructor(message: string, field?: string) {
    super(field === undefined ? message : `${field} ${message}`);
    this.field = field;
  }
}

/** A short, single-line rendering of any value, for messages. */
export function describe(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

export function mismatch(field: string, expected: string, value: unknown): InputError {
  const problem = value === undefined ? `is missing: give ${expected}` : `must be ${expected}, not ${describe(value)}`;
  return new InputError(problem, field);
}

export function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length]!;
}

/** The known name that `word` most resembles. An abbreviation, such as "vol", beats a near spelling. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.slice(0, 64).toLowerCase();
  const distances = known
    .map((name) => name.toLowerCase())
    .map((name) => (typed.length > 2 && name.startsWith(typed) ? 0 : editDistance(typed, name)));
  return known[distances.indexOf(Math.min(...distances))];
}

/** Whether `word` looks like a slip for `name`, or the start of it. */
export function resembles(word: string, name: string): boolean {
  return name.startsWith(word) || editDistance(word.slice(0, 64).toLowerCase(), name.toLowerCase()) <= 2;
}

/** What to write in place of an unknown key. A name is offered only if the key starts it, or is mostly the same. */
function adviceOn(key: string, known: readonly string[], homes: Homes): string {
  const home = Object.keys(homes).find((path) => homes[path]!.includes(key));
  if (home) return `; it belongs in ${home}`;
  const guess = nearest(key, known) ?? "";
  const [typed, name] = [key.slice(0, 64).toLowerCase(), guess.toLowerCase()];
  const isClose = (typed.length > 2 && name.startsWith(typed)) || 2 * editDistance(typed, name) < typed.length;
  return isClose ? `; did you mean "${guess}"?` : `; its fields are ${known.join(", ")}`;
}

/** The keys of neighbouring objects, by their paths. */
type Homes = Record<string, readonly string[]>;

/** An object whose keys are all among `known`. */
export function readFields<Key extends string>(
  value: unknown,
  field: string,
  known: readonly Key[],
  homes: Homes = {},
): Partial<Record<Key, unknown>> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) throw mismatch(field, "an object", value);
  const unknown = Object.keys(value).find((key) => !known.includes(key as Key));
  if (unknown !== undefined) {
    throw new InputError(`has no field ${describe(unknown)}${adviceOn(unknown, known, homes)}`, field);
  }
  return value;
}

export function readNumber(value: unknown, field: string, range: NumberRule): number {
  const expected = unmetRule(range, value);
  if (expected) throw mismatch(field, expected, value);
  return value as number;
}

export function readList(value: unknown, field: string, min: number, max = min): unknown[] {
  if (Array.isArray(value) && value.length >= min && value.length <= max) return Array.from(value);
  throw mismatch(field, min === max ? `a list of ${min}` : `a list of ${min} to ${max} entries`, value);
}

export function readChoice<Choice extends string>(value: unknown, field: string, choices: readonly Choice[]): Choice {
  if (choices.includes(value as Choice)) return value as Choice;
  throw mismatch(field, `one of ${choices.join(", ")}`, value);
}

/** Of plain data. */
export function differs(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) !== JSON.stringify(b);
}

/** Like `??`, except that `null` is kept, to be refused: it is more often a lost value than a wish for the default. */
export function orDefault(value: unknown, fallback: unknown): unknown {
  return value === undefined ? fallback : value;
}

/** A yearly figure, which people often type as a percentage. */
export function readFraction(value: unknown, field: string, min: number, max: number): number {
  const written = (percent: number): string => `${percent}%, written ${Number((percent / 100).toPrecision(12))}`;
  if (typeof value === "number" && Number.isFinite(value) && value > max) {
    throw new InputError(`is ${value}, above ${max}: it was probably meant as ${written(value)}`, field);
  }
  if (typeof value === "string" && /^-?\d+(\.\d+)? ?%$/.test(value)) {
    throw new InputError(`is text: it was probably meant as ${written(parseFloat(value))}`, field);
  }
  return readNumber(value, field, { min, max });
}
