// A price history as paths for a trade: one from each row on, scaled to start at today's spots.

import { businessTimeOf, InputError, periodsOf, type Terms } from "../../pricing/host.ts";
import { counted } from "../lists.ts";
import type { Spots } from "../paths.ts";
import type { HistoryOptions, PriceHistory } from "./history.ts";
import { checkAlignment, settleSplits } from "./review.ts";
import { chooseSample, clockOf, inferPeriodsPerYear } from "./sample.ts";

/** How many rows after a path's first each date is, and maturity. Without dates, each row is one of the trade's. */
function offsetsOf(terms: Terms, rowsPerYear: number | undefined): number[] {
  /** Weekdays are a little closer together than a year's rows are on average. */
  const CROWDING = 1.5;
  const ends = periodsOf(terms).map(({ end }) => businessTimeOf(terms, end));
  if (rowsPerYear && ends.length > Math.ceil(CROWDING * rowsPerYear * ends.at(-1)!)) {
    throw new InputError(`the history has ${rowsPerYear} rows a year, which are too few for the trade's dates`);
  }
  let offset = 0;
  return [0, ...ends.map((end) => (offset = Math.max(offset + 1, Math.round(end * (rowsPerYear ?? 0)))))];
}

export function replay(
  history: PriceHistory,
  terms: Terms,
  { jumps }: HistoryOptions,
): { spots: Spots; notes: string[] } {
  const { assets } = terms;
  if (history.assets.length !== assets.length) {
    const counts = `${counted(history.assets.length, "asset")}, and the trade ${assets.length}`;
    throw new InputError(`the history has ${counts}: give --assets with the trade's, in its order`);
  }
  const sample = chooseSample(history, undefined);
  const { calendar } = sample;
  const splits = history.assets.flatMap((asset) => settleSplits(history, asset, asset.rows, jumps));
  checkAlignment(history);
  const offsets = offsetsOf(
    terms,
    history.hasDates ? inferPeriodsPerYear(history, history.assets[0]!, calendar) : undefined,
  );
  const complete = new Set(sample.rows);
  const timed = clockOf(history, calendar).map((time, i) => [Math.round(time), calendar[i]!] as const);
  const rowAt = new Map(timed.filter(([, row]) => complete.has(row)));
  // A path that would need a missing price is left out.
  const paths = [...rowAt.keys()]
    .map((start) => offsets.flatMap((offset) => rowAt.get(start + offset) ?? []))
    .filter((rows) => rows.length === offsets.length);
  if (paths.length === 0) {
    throw new InputError(`the trade spans ${offsets.at(-1)! + 1} rows, but no stretch of the history has them all`);
  }
  const values = new Float64Array(paths.length * offsets.length * assets.length);
  let at = 0;
  for (const rows of paths) {
    for (const row of rows) {
      history.assets.forEach(({ prices }, i) => (values[at++] = (assets[i]!.spot * prices[row]!) / prices[rows[0]!]!));
    }
  }
  const replayed = `Replayed ${counted(paths.length, "path")} of ${offsets.at(-1)! + 1} rows, each scaled to start at the trade's spots.`;
  return {
    spots: { shape: [paths.length, offsets.length, assets.length], values },
    notes: [...sample.notes, ...history.notes, ...splits, replayed],
  };
}
