// A book at work: which of its trades are still to be priced, and what has become of the others. Results are matched to
// rows by their keys, so rows may move between runs, and rows that hold the same trade are priced once.

import type { PriceResult } from "../../pricing/result.ts";
import type { BookRow } from "../files/book-sheet.ts";
import { flagOf } from "../flags.ts";
import { type Cells, cellsOf } from "./result-sheet.ts";
import { type Key, keyMaker, nameOf, type Outcome, type Settings, type Task } from "./task.ts";

interface Place {
  /** Among the sheet's rows. */
  index: number;
  line: number;
  id: string;
}

/** A task, and the rows that wait for it. */
export interface Pending extends Task {
  key: Key;
  places: Place[];
}

/** A finished row. One that an earlier run priced has its `cells` but no `result`. */
export interface Finished extends Place {
  cells: Cells;
  result?: PriceResult;
}

/** The library names fields and options, but the user wrote columns and flags. */
function rowError(line: number, message: string): string {
  const [, column, problem] = /^contract\.(\w+) (.*)/s.exec(message) ?? [];
  if (column) return `line ${line}, column ${column}: ${problem}`;
  return `line ${line}: ${message.replace(/^(batchSize|points|tolerance)\b/, flagOf)}`;
}

export class Book {
  /** By the name of the key, in the order of the sheet. */
  readonly pending = new Map<string, Pending>();
  readonly badRows: Finished[] = [];
  /** Of rows. `bad` counts bad input, and `failed` failures at run time. */
  readonly counts = { trades: 0, priced: 0, reused: 0, bad: 0, failed: 0 };

  constructor(rows: readonly BookRow[], settings: Settings) {
    const keyOf = keyMaker(settings);
    rows.forEach(({ line, id, ...row }, index) => {
      if ("error" in row) return this.badRows.push({ index, line, id, cells: { error: row.error } });
      const key = keyOf(row.trade);
      const pending = this.pending.get(nameOf(key)) ?? { trade: row.trade, settings, key, places: [] };
      pending.places.push({ index, line, id });
      this.pending.set(nameOf(key), pending);
    });
    this.counts.trades = rows.length;
    this.counts.bad = this.badRows.length;
  }

  get done(): number {
    const { priced, reused, bad, failed } = this.counts;
    return priced + reused + bad + failed;
  }

  /** The rows that a stored result finishes. */
  reuse(name: string, cells: Cells): Finished[] {
    return this.#take(name, "reused").places.map((place) => ({ ...place, cells }));
  }

  /** The rows that an outcome finishes. */
  finish(name: string, outcome: Outcome): Finished[] {
    if ("error" in outcome) {
      const { places } = this.#take(name, outcome.isBadInput ? "bad" : "failed");
      return places.map((place) => ({ ...place, cells: { error: rowError(place.line, outcome.error) } }));
    }
    const { places, key } = this.#take(name, "priced");
    return places.map((place) => ({ ...place, cells: cellsOf(outcome.result, key), result: outcome.result }));
  }

  #take(name: string, fate: keyof Book["counts"]): Pending {
    const pending = this.pending.get(name)!;
    this.pending.delete(name);
    this.counts[fate] += pending.places.length;
    return pending;
  }
}
