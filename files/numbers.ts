// Numbers as spreadsheets show them. "1,234" has two meanings, so the decimal mark is settled once for the whole
// file, from the cells that have only one.

import { describe, InputError, readChoice } from "../pricing/host.ts";

const MARKS = ["point", "comma"] as const;
type Mark = (typeof MARKS)[number];

/** Whole part, fraction and exponent. Digits are grouped in threes, or in India's twos before the last three. */
function grammar(decimal: string, group: string): RegExp {
  const whole = `\\d*|[1-9]\\d{0,2}(?:[${group} '’]\\d{3})+|[1-9]\\d?(?:[${group}]\\d\\d)+[${group}]\\d{3}`;
  return new RegExp(`^(?=[${decimal}]?\\d)(${whole})(?:[${decimal}](\\d*))?(?:e([+-]?\\d{1,3}))?$`, "i");
}

const GRAMMARS = { point: grammar(".", ","), comma: grammar(",", ".") };
const PLAIN = { point: /^-?\d+(\.\d+)?$/, comma: /^-?\d+(,\d+)?$/ };
/** The only plain number with a point that could also be a number of thousands. */
const TWO_WAYS = /^-?[1-9]\d{0,2}\.\d{3}$/;
const LONGEST = 100;

function parseNumber(cell: string, mark: Mark): number | undefined {
  if (cell.length > LONGEST) return undefined;
  if (PLAIN[mark].test(cell)) return Number(mark === "point" ? cell : cell.replace(",", "."));
  const text = cell
    .normalize("NFKC")
    .replace(/[−–]/g, "-")
    .replace(/^([(+-]?) ?\p{Sc} ?| ?\p{Sc}(?=[)-]?$)/u, "$1");
  const negative = /^-(.*)$|^(.*)-$|^\((.*)\)$/.exec(text);
  const unsigned = negative ? (negative[1] ?? negative[2] ?? negative[3]!) : text.replace(/^\+/, "");
  const parts = GRAMMARS[mark].exec(unsigned.replace(/ ?%$/, ""));
  if (!parts) return undefined;
  const [, whole, fraction = "", exponent = "0"] = parts;
  // Moving the exponent, unlike dividing by 100, gives 1.1% the very bits of 0.011.
  const power = Number(exponent) - (unsigned.endsWith("%") ? 2 : 0);
  return Number(`${negative ? "-" : ""}0${whole!.replace(/\D/g, "")}.${fraction}e${power}`);
}

/** Whether the cell is a number with either decimal mark. */
export function isNumber(cell: string): boolean {
  return MARKS.some((mark) => parseNumber(cell, mark) !== undefined);
}

/** The decimal mark, if the cell is a number with that one alone. */
export function markShown(cell: string): Mark | undefined {
  if (PLAIN.point.test(cell)) return cell.includes(".") && !TWO_WAYS.test(cell) ? "point" : undefined;
  const marks = MARKS.filter((mark) => parseNumber(cell, mark) !== undefined);
  return marks.length === 1 ? marks[0] : undefined;
}

/** Whether the cell is empty or says that it is. */
export function isBlank(cell: string): boolean {
  return /^(|n\/?a|n\.a\.?|[-–—]+)$/i.test(cell);
}

export interface NumberFormat {
  /** Throws if the cell is not a number, or could be either of two. */
  read: (cell: string) => number;
  /** Whether a comma cannot be the decimal mark, and so may separate the entries of a list. */
  commaIsFree: boolean;
}

/** The format of a file whose numbers are `cells`. `given` is the user's word on the decimal mark. */
export function numberFormat(cells: Iterable<string>, delimiter: string, given: string | undefined): NumberFormat {
  const votes = { point: 0, comma: 0 };
  for (const cell of given === undefined ? cells : []) {
    const shown = markShown(cell);
    if (shown) votes[shown]++;
  }
  const mark = readChoice(given ?? (votes.comma > votes.point ? "comma" : "point"), "--decimal", MARKS);
  const other = mark === "point" ? "comma" : "point";
  const settled = given !== undefined || (votes[mark] > 0 && votes[other] === 0);
  // Between commas, 1.234 is what any program writes for a fraction.
  const pointByCustom = mark === "point" && delimiter === ",";

  function read(cell: string): number {
    const value = parseNumber(cell, mark);
    if (value !== undefined && (settled || (pointByCustom && !cell.includes(",")))) return value;
    const rival = parseNumber(cell, other);
    if (value !== undefined && (rival === undefined || rival === value)) return value;
    if (rival === undefined) throw new InputError(`${describe(cell)} is not a number`);
    if (value !== undefined) {
      throw new InputError(
        `${describe(cell)} could be ${value} or ${rival}: give --decimal ${mark} or --decimal ${other}`,
      );
    }
    throw new InputError(
      `${describe(cell)} is not a number with a decimal ${mark}; for a file of decimal ${other}s, give --decimal ${other}`,
    );
  }
  return { read, commaIsFree: mark === "point" && (settled || pointByCustom) };
}
