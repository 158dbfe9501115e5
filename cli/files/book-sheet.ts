// A sheet with one trade on each row, and the lines of the sheet of results. A fault in the header stops everything;
// a fault in a row spoils that row alone.

import {
  type Contract,
  CONTRACT_FIELDS,
  describe,
  InputError,
  LIMITS,
  type MarketTerms,
  nearest,
  readContract,
} from "../../pricing/host.ts";
import { parseJson } from "./json.ts";
import { FILE_LIMITS } from "./limits.ts";
import { AssetNames } from "./names.ts";
import { isBlank, markShown, type NumberFormat, numberFormat } from "./numbers.ts";
import { cellError, inCell, readTable, type Row } from "./table.ts";

export interface BookOptions {
  /** "point" or "comma". */
  decimal?: string;
  delimiter?: string;
}

export interface BookTrade {
  market: MarketTerms;
  contract: Contract;
}

/** An `error` begins with the line and the column. */
export type BookRow = { line: number; id: string } & ({ trade: BookTrade } | { error: string });

const COLUMNS = ["id", "assets", ...CONTRACT_FIELDS] as const;
type Column = (typeof COLUMNS)[number];
type Field = (typeof CONTRACT_FIELDS)[number];
const LISTS: readonly Column[] = ["dates", "position", "limits", "exercise"];
/** The columns that may hold a word, such as `american`. */
const WORDS: readonly Column[] = ["steps", "accrual", "holding", "exercise"];
const POINTS = numberFormat([], ",", "point");

/** In any letter case, and with its words apart or not: `tradingCost`, `Trading cost`, `trading_cost`. */
function columnNamed(name: string): Column | undefined {
  const letters = name.toLowerCase().replace(/[\s_-]/g, "");
  return COLUMNS.find((column) => column.toLowerCase() === letters);
}

const LAYOUT = {
  expected: "the names id, assets, maturity and steps or dates",
  findHeader: (rows: readonly Row[]): number => rows.findIndex(({ cells }) => cells.filter(columnNamed).length > 1),
};

/** Where each column is. */
function readHeader({ line, cells }: Row, rows: readonly Row[]): Map<Column, number> {
  const places = new Map<Column, number>();
  const fail = (problem: string): never => {
    throw new InputError(`line ${line}: ${problem}`);
  };
  const named = cells.slice(0, cells.findLastIndex(Boolean) + 1);
  named.forEach((name, place) => {
    const column = columnNamed(name);
    if (column !== undefined && places.has(column)) fail(`the column ${column} is repeated`);
    else if (column !== undefined) places.set(column, place);
    else if (name !== "") fail(`there is no column ${describe(name)}; did you mean "${nearest(name, COLUMNS)}"?`);
    else if (rows.some((row) => row.cells[place])) fail(`column ${place + 1} has values but no name`);
  });
  for (const column of ["id", "assets", "maturity"] as const) {
    if (!places.has(column)) fail(`the column ${column} is missing`);
  }
  if (!places.has("steps") && !places.has("dates")) fail("the column steps or dates is missing");
  if (rows.length === 0) fail("there are no trades below the header");
  if (rows.length > FILE_LIMITS.trades) fail(`${rows.length} trades follow, above the limit of ${FILE_LIMITS.trades}`);
  return places;
}

/** No-break spaces are not among the separators: they group thousands. */
function splitList(cell: string): string[] {
  return cell.split(/,?[ \t\n;|]/).filter(Boolean);
}

function readNumbers(cell: string, format: NumberFormat): number[] {
  const entries = splitList(cell);
  return (entries.length === 1 && format.commaIsFree ? entries[0]!.split(",") : entries).map(format.read);
}

/** One pair, such as `-1 1` or `-1;1`, or a pair for each asset, such as `-1 1 | 0 2`. */
function readLimits(cell: string, format: NumberFormat): number[] | number[][] {
  const groups = cell.split(cell.includes("|") ? "|" : ";").map((group) => readNumbers(group, format));
  return groups.length === 1 || groups.every((group) => group.length === 1) ? groups.flat() : groups;
}

/** The value that a trade file would hold. `readContract` checks it. */
function readField(field: Field, cell: string, format: NumberFormat): unknown {
  if (WORDS.includes(field) && /^\p{L}/u.test(cell)) return cell.toLowerCase().replace(/[\s_]/g, "-");
  if (!LISTS.includes(field)) return format.read(cell);
  if (cell.startsWith("[")) return parseJson(cell, "in the cell's JSON");
  // To a spreadsheet a list is text, which keeps its decimal points when the numbers around it are saved with commas.
  const hasPoints = cell.split(/[\s,;|]/).some((entry) => markShown(entry) === "point");
  return (field === "limits" ? readLimits : readNumbers)(cell, hasPoints ? POINTS : format);
}

/** A name may itself contain a separator, so the text is cut only where it is not already a name. */
function splitNames(text: string, known: AssetNames, separators = [/[;|\n]/, /,/, /\s/]): string[] {
  const [separator, ...weaker] = separators;
  if (known.has(text) || separator === undefined) return [text];
  const parts = text.split(separator).map((part) => part.trim());
  return parts.filter(Boolean).flatMap((part) => splitNames(part, known, weaker));
}

/** Reads a cell of asset names as the part of `market` that they span. Rows with the same cell share the result. */
function marketReader(market: MarketTerms): (cell: string) => MarketTerms {
  const known = new AssetNames(
    market.assets.map(({ name }) => name ?? ""),
    "the market",
  );
  const seen = new Map<string, MarketTerms>();
  const read = (cell: string): MarketTerms => {
    const isJson = cell.startsWith("[") && !known.has(cell);
    const names = isJson ? (parseJson(cell, "in the cell's JSON") as unknown[]) : splitNames(cell, known);
    if (names.length === 0 || !names.every((name) => typeof name === "string")) {
      throw new InputError("give the names of one or more of the market's assets");
    }
    const chosen = known.select(names);
    return {
      ...market,
      assets: chosen.map((i) => market.assets[i]!),
      correlation: chosen.map((i) => chosen.map((j) => market.correlation[i]![j]!)),
    };
  };
  return (cell) => seen.get(cell) ?? seen.set(cell, read(cell)).get(cell)!;
}

/** Rewords a complaint about a contract's field as one about the cell that it came from. */
function checkContract(contract: object, market: MarketTerms, line: number): asserts contract is Contract {
  try {
    readContract(contract, market);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const column = /^contract\.(\w+)/.exec(error.field ?? "")?.[1] ?? "steps";
    throw cellError(line, column, error.message.replace(`contract.${column} `, "").replaceAll("contract.", ""));
  }
}

/** The cells that show which decimal mark the sheet uses. Of lists, only the likes of `0 0,25 0,5` show it. */
function* numbersIn(rows: readonly Row[], places: Map<Column, number>, delimiter: string): Iterable<string> {
  for (const [column, place] of places) {
    if (column === "id" || column === "assets") continue;
    for (const { cells } of rows) {
      const cell = cells[place] ?? "";
      if (!LISTS.includes(column)) yield cell;
      else if (delimiter !== "," && !cell.startsWith("[") && splitList(cell).length > 1) {
        yield* splitList(cell).filter((entry) => entry.includes(","));
      }
    }
  }
}

export function readBookSheet(text: string, market: MarketTerms, options: BookOptions = {}): BookRow[] {
  const { header, rows, delimiter, checkWidth } = readTable(text, LAYOUT, options.delimiter);
  const places = readHeader(header, rows);
  const format = numberFormat(numbersIn(rows, places, delimiter), delimiter, options.decimal);
  const readAssets = marketReader(market);
  const firstLines = new Map<string, number>();

  return rows.map((row) => {
    const { line } = row;
    const cell = (column: Column): string => row.cells[places.get(column) ?? -1] ?? "";
    const id = cell("id").normalize();
    const firstLine = firstLines.get(id) ?? line;
    firstLines.set(id, firstLine);
    try {
      checkWidth(row);
      if (id === "") throw cellError(line, "id", "is empty");
      if (id.length > LIMITS.nameLength || /\p{Cc}/u.test(id)) {
        throw cellError(line, "id", `must be one line of plain text, of at most ${LIMITS.nameLength} characters`);
      }
      if (firstLine !== line) throw cellError(line, "id", `${describe(id)} repeats line ${firstLine}`);
      const assets = inCell(line, "assets", () => readAssets(cell("assets")));
      const contract: Partial<Record<Field, unknown>> = {};
      for (const field of CONTRACT_FIELDS) {
        if (!isBlank(cell(field))) contract[field] = inCell(line, field, () => readField(field, cell(field), format));
      }
      checkContract(contract, assets, line);
      return { line, id, trade: { market: assets, contract } };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { line, id, error: error.message };
    }
  });
}

/** A spreadsheet runs text that starts like a formula. Where it splits at semicolons or tabs, a cell starts there too. */
function defuse(text: string): string {
  const isFormula = (part: string): boolean => /^[\s"]*[=+\-@＝＋－＠]/.test(part) && !Number.isFinite(Number(part));
  return text.replace(/[^;\t\r\n]+/g, (part) => (isFormula(part) ? `'${part}` : part));
}

/** One line of comma-separated values, with its line end. `undefined` is an empty cell. */
export function csvLine(cells: readonly (string | number | boolean | undefined)[]): string {
  const texts = cells.map((cell) => (typeof cell === "string" ? defuse(cell) : String(cell ?? "")));
  return `${texts.map((text) => (/[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text)).join(",")}\n`;
}
