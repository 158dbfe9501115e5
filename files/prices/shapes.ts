// What a column's numbers say, where its name says nothing. Each series is oldest first, with NaN for no number.

import { differences } from "../../pricing/host.ts";

/** Of those that are numbers. */
export function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  return sorted[(sorted.length - 1) >> 1] ?? NaN;
}

/** Below this `gap`, the numbers show which column is the open. */
const CLEAR_GAP = 0.6;

const share = (tests: readonly boolean[]): number => tests.filter(Boolean).length / tests.length;
/** The usual distance from `b` to the value of `a` that comes `lag` rows later. */
const distance = (a: readonly number[], b: readonly number[], lag: number): number =>
  median(a.slice(lag).map((value, t) => Math.abs(value - b[t]!)));

/** The correlation of each value with the next; 0 if they are all the same. */
function persistence(values: readonly number[]): number {
  const mean = values.reduce((total, value) => total + value, 0) / values.length;
  const moment = (lag: number): number =>
    values.slice(lag).reduce((total, value, t) => total + (value - mean) * (values[t]! - mean), 0);
  return moment(0) > 1e-20 ? moment(1) / moment(0) : 0;
}

interface Bars {
  /** The high, the low, the close and perhaps the open, in the file's order. */
  columns: number[];
  /** The one that is the close, or those that could be. */
  closes: number[];
  /** How far an open is from the close before it, over how far it would be with the two exchanged. */
  gap: number;
}

/** Whether three or four columns are the bars of one asset. `logs` is [columns][rows]. */
function asBars(logs: readonly (readonly number[])[], columns: number[]): Bars | undefined {
  const rows = [...logs[0]!.keys()].filter((t) => columns.every((column) => Number.isFinite(logs[column]![t])));
  const [low, high] = [Math.min, Math.max].map((extreme) => {
    const bounds = rows.map((t) => extreme(...columns.map((column) => logs[column]![t]!)));
    return (column: number): boolean => share(rows.map((t, i) => logs[column]![t] === bounds[i])) >= 0.95;
  });
  const lowest = columns.find(low!);
  const highest = columns.find((column) => column !== lowest && high!(column));
  if (rows.length < 4 || lowest === undefined || highest === undefined) return undefined;

  // Any assets at different levels have a highest and a lowest, but the gaps between them last. Those within a bar
  // are new in each row, and the price often leaves the bar before it.
  const inner = columns.filter((column) => column !== lowest && column !== highest);
  const [floor, ceiling, a, b = a] = [lowest, highest, ...inner].map((column) =>
    rows.map((t) => logs[column]![t]!),
  ) as [number[], number[], number[], number[]?];
  const lasting = (upper: number[], lower: number[]): number => persistence(upper.map((value, t) => value - lower[t]!));
  const memory = (lasting(ceiling, a) + lasting(ceiling, b) + lasting(a, floor) + lasting(b, floor)) / 4;
  const leaves = floor
    .slice(1)
    .map((_, t) => [a, b].some((next) => next[t + 1]! < floor[t]! || next[t + 1]! > ceiling[t]!));
  if (memory > 0.4 || lasting(a, b) > 0.5 || share(leaves) < 0.1 || distance(ceiling, floor, 0) === 0) return undefined;
  if (inner.length === 1) return rows.length < 30 ? undefined : { columns, closes: columns, gap: 2 };

  // A period opens near the last close. In a few rows, only an exact match is more than chance.
  const [aOpens, bOpens] = [distance(a, b, 1), distance(b, a, 1)];
  const gap = Math.min(aOpens, bOpens) / Math.max(aOpens, bOpens);
  if (gap <= (rows.length < 15 ? 0 : CLEAR_GAP)) return { columns, closes: [inner[aOpens < bOpens ? 1 : 0]!], gap };
  const isUsualOrder = columns[1] === highest && columns[2] === lowest;
  if (rows.length < (isUsualOrder ? 10 : 20)) return undefined;
  return { columns, closes: isUsualOrder && aOpens < 1.25 * bOpens ? [inner[1]!] : inner, gap };
}

/** Each choice of `count` of the items, in their order. */
function choices(items: readonly number[], count: number): number[][] {
  if (count === 0) return [[]];
  return items.flatMap((item, i) => choices(items.slice(i + 1), count - 1).map((rest) => [item, ...rest]));
}

/** The close of the bars that lie within six adjacent `series`: none if there are no bars, and several if in doubt. */
export function findCloses(series: readonly (readonly number[])[]): number[] {
  const logs = series.map((values) => values.map(Math.log));
  const found = logs.flatMap((values, first) => {
    // Leaving out neighbours whose gap plainly lasts spares a wide table most of the search.
    const near = [1, 2, 3, 4, 5]
      .map((step) => first + step)
      .filter(
        (other) =>
          logs[other] && persistence(values.map((value, t) => value - logs[other]![t]!).filter(Number.isFinite)) < 0.8,
      );
    return [...choices(near, 3), ...choices(near, 2)].flatMap((rest) => asBars(logs, [first, ...rest]) ?? []);
  });
  const [best, ...others] = found.sort((a, b) => a.gap - b.gap);
  if (!best) return [];
  const rival = others.find(
    ({ columns, gap }) => gap <= CLEAR_GAP && !columns.some((column) => best.columns.includes(column)),
  );
  if (rival || best.closes.length > 1) return [...best.closes, ...(rival?.closes ?? [])];

  // An adjusted close has the close's returns, except on a few dates, and ends at the close.
  const close = best.closes[0]!;
  const returns = differences(logs[close]!);
  const slack = median(returns.map(Math.abs)) / 20;
  const twins = [...logs.keys()].filter(
    (column) => !best.columns.includes(column) && distance(differences(logs[column]!), returns, 0) < slack,
  );
  return twins.length === 1 && series[twins[0]!]!.at(-1) === series[close]!.at(-1) ? twins : [close, ...twins];
}

/** A price's returns are nearly independent. Those of a volume undo each other, and those of an average persist. */
export function resemblance(values: readonly number[]): "a volume" | "an average" | undefined {
  const positive = values.filter((value) => value > 0);
  const returns = differences(positive.map(Math.log));
  if (returns.length < 15) return undefined;
  if (persistence(returns) < -0.25 && median(returns.map(Math.abs)) > 0.1 && median(positive) >= 1000)
    return "a volume";
  return persistence(returns) > 0.6 ? "an average" : undefined;
}
