// A table [y][x] drawn as rectangles.

import * as Plot from "@observablehq/plot";

interface Box {
  x1: number;
  x2: number;
  y1: number;
  y2: number;
}

export interface Cell extends Box {
  value: number;
}

export type Span = readonly [from: number, to: number];

const CORNERS = { x1: "x1", x2: "x2", y1: "y1", y2: "y2" };

export function spansBetween(edges: readonly number[]): Span[] {
  return edges.slice(1).map((edge, i) => [edges[i]!, edge]);
}

/** The spans that are centred on evenly spaced `centres`. */
export function spansAround(centres: readonly number[]): Span[] {
  const step = (centres.at(-1)! - centres[0]!) / (centres.length - 1);
  return spansBetween([centres[0]! - step / 2, ...centres.map((centre) => centre + step / 2)]);
}

/** Equal neighbours in a column are joined, and so are equal columns that touch. */
export function cellsOf(table: readonly number[][], columns: readonly Span[], rows: readonly Span[]): Cell[] {
  const strips: Cell[][] = [];
  columns.forEach(([x1, x2], across) => {
    if (columns[across - 1]?.[1] === x1 && table.every((row) => row[across] === row[across - 1])) {
      for (const cell of strips.at(-1)!) cell.x2 = x2;
      return;
    }
    const strip: Cell[] = [];
    rows.forEach(([y1, y2], up) => {
      const [last, value] = [strip.at(-1), table[up]![across]!];
      if (last?.value === value) last.y2 = y2;
      else strip.push({ x1, x2, y1, y2, value });
    });
    strips.push(strip);
  });
  return strips.flat();
}

export function cellMark(cells: readonly Box[], options: Plot.RectOptions = {}): Plot.Markish {
  return Plot.rect(cells, { ...CORNERS, fill: "value", shapeRendering: "crispEdges", ...options });
}

/** A line wherever two cells that touch have different values. */
export function boundaryMark(
  table: readonly number[][],
  columns: readonly Span[],
  rows: readonly Span[],
  options: Plot.LineOptions = {},
): Plot.Markish {
  const edges = rows.flatMap(([y1, y2], up) =>
    columns.flatMap(([x1, x2], across): Box[] => {
      const differs = (other: number | undefined): boolean => other !== undefined && other !== table[up]![across];
      return [
        ...(differs(table[up + 1]?.[across]) ? [{ x1, x2, y1: y2, y2 }] : []),
        ...(columns[across + 1]?.[0] === x2 && differs(table[up]![across + 1]) ? [{ x1: x2, x2, y1, y2 }] : []),
      ];
    }),
  );
  // One path with gaps is far lighter than an element for each edge.
  const points = edges.flatMap(({ x1, x2, y1, y2 }) => [
    [x1, y1],
    [x2, y2],
    [NaN, NaN],
  ]);
  return Plot.line(points, { strokeWidth: 1.2, strokeLinecap: "square", ...options });
}
