// A sheet with one trade on each row. A fault in the header stops everything; a fault in a row spoils that row alone.

import {
  type Contract,
  CONTRACT_FIELDS,
  describe,
  InputError,
  LIMITS,
  type MarketTerms,
  readContract,
  readNumber,
} from "../../pricing/host.ts";
import { parseJson } from "../json.ts";
import { AssetNames } from "../names.ts";
import { isBlank } from "../numbers.ts";
import { cellError, type Content, inCell, readTable, type Row } from "../table.ts";
import { type CellOptions, cellReader, type Field } from "./cells.ts";
import { type Column, type Header, LAYOUT, readHeader } from "./columns.ts";

export interface BookOptions extends CellOptions {
  delimiter?: string;
}

export interface BookTrade {
  market: MarketTerms;
  contract: Contract;
}

/** What a row gives to its results, beside its trade. None of it affects the price. */
export interface RowLabels {
  id: string;
  /** Signed. A bad row has none. */
  quantity?: number;
  /** The cells of the user's own columns. */
  own?: readonly string[];
  /** How its contract was read. Rows that hold the same trade may differ in these. */
  inputNotes?: readonly string[];
}

/** An `error` begins with the line and the column. */
export type BookRow = RowLabels & { line: number } & ({ trade: BookTrade } | { error: string });

export interface BookSheet {
  rows: BookRow[];
  ownColumns: string[];
  notes: string[];
}

const QUANTITY = { min: -LIMITS.amount, max: LIMITS.amount };

/** A name may itself contain a separator, so the text is cut only where it is not already a name. */
function splitNames(text: string, known: AssetNames, separators = [/[;|\n]/, /,/, /\s/]): string[] {
  const [separator, ...weaker] = separators;
  if (known.has(text) || separator === undefined) return [text];
  const parts = text.split(separator).map((part) => part.trim());
  return parts.filter(Boolean).flatMap((part) => splitNames(part, known, weaker));
}

/** Reads a cell of asset names as the part of `market` that they span. Rows with the same cell share the result. */
function marketReader(market: MarketTerms, known: AssetNames): (cell: string) => MarketTerms {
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

/** Gives the contract's notes. Rewords a complaint about one of its fields as one about the cell that it came from. */
function checkContract(contract: object, market: MarketTerms, line: number): readonly string[] {
  try {
    return readContract(contract, market).notes;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const column = /^contract\.(\w+)/.exec(error.field ?? "")?.[1] ?? "steps";
    throw cellError(line, column, error.message.replace(`contract.${column} `, "").replaceAll("contract.", ""));
  }
}

/** A row with no assets that is labelled as a total, or has neither an id nor a maturity. */
function isTotal({ cells }: Row, { places }: Header, known: AssetNames): boolean {
  const isEmpty = (column: Column): boolean => isBlank(cells[places.get(column)!] ?? "");
  const isLabel = (cell: string): boolean => /^(grand |net |book )?(totals?|sum)(:?$|\W+\d)/i.test(cell);
  const assets = cells[places.get("assets")!] ?? "";
  const hasNoAssets = isBlank(assets) || (isLabel(assets) && !known.has(assets));
  return hasNoAssets && (cells.some(isLabel) || (isEmpty("id") && isEmpty("maturity")));
}

export function readBookSheet(content: Content, market: MarketTerms, options: BookOptions = {}): BookSheet {
  const table = readTable(content, LAYOUT, options.delimiter);
  const header = readHeader(table.header, table.rows);
  const { places } = header;
  const [ownColumns, ownPlaces] = [[...header.own.keys()], [...header.own.values()]];
  const known = new AssetNames(
    market.assets.map(({ name }) => name ?? ""),
    "the market",
  );
  const total = table.rows.length > 1 && isTotal(table.rows.at(-1)!, header, known) ? table.rows.at(-1) : undefined;
  const trades = total ? table.rows.slice(0, -1) : table.rows;
  const readCell = cellReader(trades, places, table.delimiter, options);
  const readAssets = marketReader(market, known);
  const firstLines = new Map<string, number>();

  const rows = trades.map((row): BookRow => {
    const { line } = row;
    const cell = (column: Column): string => row.cells[places.get(column) ?? -1] ?? "";
    const valueOf = (column: Column): unknown => inCell(line, column, () => readCell(column, cell(column)));
    const id = cell("id").normalize();
    const labels = { line, id, ...(ownPlaces.length > 0 && { own: ownPlaces.map((place) => row.cells[place] ?? "") }) };
    const firstLine = firstLines.get(id) ?? line;
    firstLines.set(id, firstLine);
    try {
      table.checkWidth(row);
      if (id === "") throw cellError(line, "id", "is empty");
      if (id.length > LIMITS.nameLength || /\p{Cc}/u.test(id)) {
        throw cellError(line, "id", `must be one line of plain text, of at most ${LIMITS.nameLength} characters`);
      }
      if (firstLine !== line) throw cellError(line, "id", `${describe(id)} repeats line ${firstLine}`);
      const assets = inCell(line, "assets", () => readAssets(cell("assets")));
      const contract: Partial<Record<Field, unknown>> = {};
      for (const field of CONTRACT_FIELDS) if (!isBlank(cell(field))) contract[field] = valueOf(field);
      const inputNotes = checkContract(contract, assets, line);
      // A spreadsheet may show 0 as a dash, so only an empty cell means 1.
      const given = cell("quantity") === "" ? 1 : valueOf("quantity");
      const quantity = inCell(line, "quantity", () => readNumber(given, "it", QUANTITY));
      const trade = { market: assets, contract: contract as Contract };
      return { ...labels, quantity, ...(inputNotes.length > 0 && { inputNotes }), trade };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { ...labels, error: error.message };
    }
  });
  const notes = [];
  if (ownColumns.length > 0)
    notes.push(`copied to the results, and not used in pricing: ${ownColumns.map(describe).join(", ")}.`);
  if (total) notes.push(`line ${total.line} is taken for a total, and left out.`);
  return { rows, ownColumns, notes };
}
