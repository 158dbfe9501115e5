import { describe, InputError, nearest, resembles } from "../pricing/host.ts";
import { groupBy, listSome } from "./lists.ts";

/** Finds assets by the names that people type: letter case, width and the encoding of accents matter only to break a tie. */
export class AssetNames {
  readonly #names: readonly string[];
  readonly #source: string;
  readonly #indices: Map<string, number[]>;

  /** An empty name is never found. `source`, such as "the market", is for messages. */
  constructor(names: readonly string[], source: string) {
    this.#names = names;
    this.#source = source;
    const named = [...names.keys()].filter((index) => names[index] !== "");
    this.#indices = groupBy(named, (index) => fold(names[index]!));
  }

  has(name: string): boolean {
    return this.#indices.has(fold(name));
  }

  /** The index of each of `names`, which must be distinct. */
  select(names: readonly string[]): number[] {
    const indices = new Set<number>();
    for (const name of names) {
      const index = this.#indexOf(name);
      if (indices.has(index)) throw new InputError(`${describe(name)} is listed twice`);
      indices.add(index);
    }
    return [...indices];
  }

  #indexOf(name: string): number {
    const alike = this.#indices.get(fold(name)) ?? [];
    const matches = alike.length > 1 ? alike.filter((index) => this.#names[index] === name) : alike;
    if (matches.length === 1) return matches[0]!;
    if (alike.length > 1) throw new InputError(`${this.#source} has more than one asset named ${describe(name)}`);
    const named = this.#names.filter(Boolean);
    const guess = nearest(name, named.slice(0, 1000));
    const offer = named.length > 0 ? `it has ${listSome(named.map(describe))}` : "its assets have no names";
    const advice = guess !== undefined && resembles(name, guess) ? `did you mean ${describe(guess)}?` : offer;
    throw new InputError(`${this.#source} has no asset named ${describe(name)}; ${advice}`);
  }
}

function fold(name: string): string {
  return name.trim().normalize("NFKC").toLowerCase();
}
