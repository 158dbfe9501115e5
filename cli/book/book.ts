// A book at work: which of its trades are still to be priced, and what has become of the others. Results are matched to
// rows by their keys, so rows may move between runs, and rows that hold the same trade are priced once.

import { getOrCreate } from "../../engine/graph.ts";
import type { BookSheet, BookTrade, RowLabels } from "../../files/book/sheet.ts";
import type { PriceResult } from "../../pricing/index.ts";
import type { Pacer } from "../../rl/pacer.ts";
import { flagOf } from "../flags.ts";
import { type Cells, cellsOf } from "./result-sheet.ts";
import { Digests, type Key, nameOf, type Outcome, type Settings, type Task } from "./task.ts";
import { type Holding, Totals } from "./totals.ts";

interface Place extends RowLabels {
  /** Among the sheet's rows. */
  index: number;
  line: number;
}

/** A task, and the rows that wait for it. */
export class Pending implements Task {
  readonly trade: BookTrade;
  readonly settings: Settings;
  readonly places: (Place & Holding)[] = [];
  readonly #digests: Digests;
  #key: Key | undefined;

  constructor(trade: BookTrade, settings: Settings, digests: Digests) {
    this.trade = trade;
    this.settings = settings;
    this.#digests = digests;
  }

  /** It covers every trading date, so it is worked out only when needed. */
  get key(): Key {
    return (this.#key ??= this.#digests.key(this.trade));
  }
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
  return `line ${line}: ${message.replace(/^(batchSize|points|innerPaths|tolerance)\b/, flagOf)}`;
}

export class Book {
  /** By the name of the task, in the order of the sheet. */
  readonly pending = new Map<string, Pending>();
  readonly badRows: Finished[] = [];
  /** Of rows. `bad` counts bad input, and `failed` failures at run time. */
  readonly counts = { trades: 0, priced: 0, reused: 0, bad: 0, failed: 0 };
  /** The priced rows whose Greeks or bound failed. */
  incomplete = 0;
  readonly totals: Totals;
  readonly ownColumns: readonly string[];

  private constructor(ownColumns: readonly string[], settings: Settings) {
    this.totals = new Totals(settings);
    this.ownColumns = ownColumns;
  }

  static async of({ rows, ownColumns }: BookSheet, settings: Settings, pacer: Pacer): Promise<Book> {
    const [book, digests] = [new Book(ownColumns, settings), new Digests(settings)];
    for (const { line, id, quantity, own, inputNotes, ...row } of rows) {
      const index = book.counts.trades++;
      if ("error" in row)
        book.counts.bad = book.badRows.push({ index, line, id, quantity, own, cells: { error: row.error } });
      else {
        const create = (): Pending => new Pending(row.trade, settings, digests);
        const { places } = getOrCreate(book.pending, digests.taskName(row.trade), create);
        // These are kept for every row, and one that is made by a spread takes far more memory.
        places.push({ index, line, id, quantity: quantity!, own, inputNotes, market: row.trade.market });
      }
      await pacer.breathe();
    }
    return book;
  }

  get done(): number {
    const { priced, reused, bad, failed } = this.counts;
    return priced + reused + bad + failed;
  }

  /** Pending tasks by the names of their keys, from the first until all of `names` are found. */
  async find(names: Iterable<string>, pacer: Pacer): Promise<Map<string, Pending>> {
    const [tasks, sought] = [new Map<string, Pending>(), new Set(names)];
    for (const task of this.pending.values()) {
      if (sought.size === 0) break;
      const name = nameOf(task.key);
      tasks.set(name, task);
      sought.delete(name);
      await pacer.breathe();
    }
    return tasks;
  }

  /** The rows that stored results finish. `stored` is by the names of their keys. */
  async reuse(stored: ReadonlyMap<string, Cells>, pacer: Pacer): Promise<Finished[]> {
    const [rows, unused] = [[] as Finished[], new Set(stored.keys())];
    for (const [name, task] of this.pending) {
      if (unused.size === 0) break;
      const cells = stored.get(nameOf(task.key));
      unused.delete(nameOf(task.key));
      if (cells) for (const place of this.#take(name, "reused", cells).places) rows.push({ ...place, cells });
      await pacer.breathe();
    }
    return rows;
  }

  /** The rows that an outcome finishes. */
  finish(name: string, outcome: Outcome): Finished[] {
    if ("error" in outcome) {
      const { places } = this.#take(name, outcome.isBadInput ? "bad" : "failed");
      return places.map((place) => ({ ...place, cells: { error: rowError(place.line, outcome.error) } }));
    }
    const { result } = outcome;
    const cells = cellsOf(result, this.pending.get(name)!.key);
    return this.#take(name, "priced", cells).places.map((place) => {
      const notes = [...(place.inputNotes ?? []), ...result.notes];
      return { ...place, cells, result: { ...result, notes } };
    });
  }

  #take(name: string, fate: keyof Book["counts"], cells?: Cells): Pending {
    const pending = this.pending.get(name)!;
    this.pending.delete(name);
    this.counts[fate] += pending.places.length;
    if (cells?.failed) this.incomplete += pending.places.length;
    if (cells) this.totals.add(pending.places, cells);
    return pending;
  }
}
