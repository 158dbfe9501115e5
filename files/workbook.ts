// A sheet of an .xlsx workbook, as the rows that a table of text would give.

import { unzipSync, type UnzipFileInfo } from "fflate";
import { type Cell, readXlsx, type Sheet } from "hucre/xlsx";
import { describe, InputError } from "../pricing/host.ts";
import { FILE_LIMITS } from "./limits.ts";
import { listSome } from "./lists.ts";
import type { Row } from "./table.ts";

/** The reader unpacks a part no further than its stated size. One that states none may grow a thousandfold. */
function checkUnpackedSize(bytes: Uint8Array): void {
  let total = 0;
  const filter = ({ size, originalSize }: UnzipFileInfo): false => ((total += originalSize || 1032 * size), false);
  unzipSync(bytes, { filter });
  if (total > FILE_LIMITS.textBytes) throw new Error(`unpacked, it is over ${FILE_LIMITS.textBytes / 2 ** 20} MiB`);
}

function textOfNumber(value: number, format = ""): string {
  // A percent sign that is quoted or escaped is only shown, and scales nothing.
  const isPercentage = format.replace(/"[^"]*"|\\./g, "").includes("%");
  // A spreadsheet keeps 15 digits, so this drops only the product's rounding.
  const shown = isPercentage ? Number((100 * value).toPrecision(15)) : value;
  // 1.234 could be read as a number of thousands.
  return String(shown).replace(/\.\d{3}$/, "$&0") + (isPercentage ? "%" : "");
}

function textOfCell(value: Sheet["rows"][number][number], { formula, style }: Partial<Cell> = {}): string {
  // A formula that was saved without its result must not pass for an empty cell.
  if (value === null && formula !== undefined) return `=${formula}`;
  if (typeof value === "number") return textOfNumber(value, style?.numFmt);
  if (!(value instanceof Date)) return String(value ?? "").trim();
  // A time of day alone is on the day before 1900.
  const stamp = new Date(Math.round(Number(value) / 1000) * 1000).toJSON() ?? "";
  return stamp.startsWith("1899") ? stamp.slice(11, 19) : stamp.replace(/(T00:00:00)?\.000Z/, "");
}

function rowsOf({ rows, cells }: Sheet): Row[] {
  return rows
    .map((values, row) => ({
      line: row + 1,
      cells: values.map((value, i) => textOfCell(value, cells?.get(`${row},${i}`))),
    }))
    .filter((row) => row.cells.some(Boolean));
}

/** The sheet called `wanted`, or else the only one in view that holds a table. `name` is for messages. */
export async function readWorkbook(bytes: Uint8Array, name: string, wanted?: string): Promise<Row[]> {
  let sheets: Sheet[];
  try {
    checkUnpackedSize(bytes);
    ({ sheets } = await readXlsx(bytes, { readStyles: true }));
  } catch (error) {
    throw new InputError(`${name} cannot be read as an .xlsx workbook: ${(error as Error).message}`);
  }
  const holdsTable = ({ rows, hidden, veryHidden }: Sheet): boolean =>
    sheets.length === 1 || (!hidden && !veryHidden && rows.length > 1 && rows[0]!.length > 1);
  const chosen = sheets.filter((sheet) =>
    wanted ? sheet.name.toLowerCase() === wanted.toLowerCase() : holdsTable(sheet),
  );
  if (chosen.length === 1) return rowsOf(chosen[0]!);
  const names = sheets.map((sheet) => describe(sheet.name));
  throw new InputError(`${name} has the sheets ${listSome(names, 12)}: give --sheet with the one to read`);
}
