// A strategy's paths as a table, with a row for each path and date. Only the spots are read back.

import { InputError } from "../pricing/host.ts";
import type { SimulatedPaths, SimulateOptions } from "../pricing/index.ts";
import { csvLine } from "./csv-line.ts";
import { groupBy } from "./lists.ts";
import { numberFormat } from "./numbers.ts";
import { type Content, inCell, type Layout, readTable } from "./table.ts";

export type Spots = NonNullable<SimulateOptions["spots"]>;

const isPath = (cell: string): boolean => /^path$/i.test(cell);
const isSpot = (cell: string): boolean => /^spot/i.test(cell);

const LAYOUT: Layout = {
  expected: "the names path and spot",
  telltale: /^(?=.*\bpath\b).*\bspot/im,
  isHeader: (cells) => cells.some(isPath) && cells.some(isSpot),
};

/** Whether such a table's header is near the start. */
export function isPathTable(content: Content): boolean {
  if (typeof content === "string") return LAYOUT.telltale.test(content.slice(0, 100_000));
  return content.some(({ cells }) => LAYOUT.isHeader(cells));
}

/** The header, and then the lines of each path. Nine figures hold a float32 exactly. */
export function* pathTable(paths: SimulatedPaths, names: readonly string[]): Iterable<string> {
  const { times, spots, positions, accounts, payments, values } = paths;
  const [count, dates, assets] = spots.shape as [number, number, number];
  const columns = (kind: string): string[] => names.map((name) => `${kind} ${name}`);
  yield csvLine(["path", "time", ...columns("spot"), ...columns("position"), "account", "payment", "value"]);
  const cells = (tensor: { values: ArrayLike<number> }, row: number, width = 1): number[] =>
    Array.from({ length: width }, (_, i) => Number(tensor.values[row * width + i]!.toPrecision(9)));
  for (let path = 0; path < count; path++) {
    const lines = Array.from(times.values, (time, date) => {
      const row = path * dates + date;
      // Nothing is held from maturity on.
      const held = date < dates - 1 ? cells(positions, row - path, assets) : names.map(() => "");
      const money = [accounts, payments, values].map((tensor) => cells(tensor, row));
      return `${[path + 1, time, cells(spots, row, assets), held, money].join()}\n`;
    });
    yield lines.join("");
  }
}

/**
 * Each path's rows are its dates, in order.
 * The columns whose names start with "spot" are the assets: by the `names` that follow that word, or else in order.
 */
export function readPathTable(
  content: Content,
  names: readonly string[],
  options: { delimiter?: string; decimal?: string },
): Spots {
  const { header, rows, delimiter, checkWidth } = readTable(content, LAYOUT, options.delimiter);
  rows.forEach(checkWidth);
  const inOrder = header.cells.flatMap((cell, place) => (isSpot(cell) ? [place] : []));
  const assetAt = (place: number): string => header.cells[place]!.replace(/^spot[ _]*/i, "").toLowerCase();
  const byName = new Set(names.flatMap((name) => inOrder.find((place) => assetAt(place) === name.toLowerCase()) ?? []));
  const columns = byName.size === names.length ? [...byName] : inOrder;
  const format = numberFormat(
    rows.flatMap(({ cells }) => columns.map((place) => cells[place]!)),
    delimiter,
    options.decimal,
  );
  const label = header.cells.findIndex(isPath);
  const paths = [...groupBy(rows, ({ cells }) => cells[label]).values()];
  const dates = paths[0]?.length ?? 0;
  const odd = paths.find(({ length }) => length !== dates);
  if (odd) throw new InputError(`line ${odd[0]!.line}: this path has ${odd.length} rows, and the first has ${dates}`);
  const values = paths
    .flat()
    .flatMap(({ line, cells }) =>
      columns.map((place) => inCell(line, header.cells[place]!, () => format.read(cells[place]!))),
    );
  return { shape: [paths.length, dates, columns.length], values };
}
