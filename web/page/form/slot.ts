// A place in a JSON value, which a control reads and writes. Writing changes that place alone, so whatever else the
// value holds is kept, whether or not the form knows it.

import type { InputError } from "../../../pricing/host.ts";
import { entriesOf, listOf } from "../json.ts";

/** `discards` is set where the change drops something that the user typed. */
type Write = (value: unknown, discards?: boolean) => void;

/** What the slots of one drawing share. */
export interface Form {
  /** Of the trade's assets. */
  names: readonly string[];
  /** `market.date`. */
  date?: unknown;
  /** The first fault in the value. */
  problem?: InputError | undefined;
  /** The label of the box that holds it, if one does. */
  faultyBox?: string;
  /** Whether a field has shown it. */
  isShown?: boolean;
}

export class Slot {
  readonly form: Form;
  /** As the library's errors name it, such as `market.assets[0].spot`. */
  readonly path: string;
  readonly value: unknown;
  /** `undefined` removes a field. */
  readonly set: Write;

  constructor(form: Form, path: string, value: unknown, set: Write) {
    this.form = form;
    this.path = path;
    this.value = value;
    this.set = set;
  }

  field(key: string): Slot {
    const entries = entriesOf(this.value);
    const set: Write = (value, discards) => this.set({ ...entries, [key]: value }, discards);
    return new Slot(this.form, this.path ? `${this.path}.${key}` : key, entries[key], set);
  }

  entry(index: number): Slot {
    const list = listOf(this.value);
    const set: Write = (value, discards) => this.set(Object.assign([...list], { [index]: value }), discards);
    return new Slot(this.form, `${this.path}[${index}]`, list[index], set);
  }

  get entries(): Slot[] {
    return listOf(this.value).map((_, i) => this.entry(i));
  }

  /** Whether the form's problem is here, or inside what is here. */
  get hasProblem(): boolean {
    const { problem } = this.form;
    const rest = problem?.field?.startsWith(this.path) ? problem.field.slice(this.path.length) : undefined;
    return this.path === "" ? problem !== undefined : rest !== undefined && /^($|[.[])/.test(rest);
  }
}
