// The expressions inside a kernel. A scalar is one value per lane, and a kernel computes one lane or four, a "quad",
// at a time.

import { topologicalOrder } from "../graph.ts";
import type { PrimitiveName } from "../primitives.ts";
import type { DType } from "../shape.ts";

/** Counted in 32-bit words. */
export interface Address {
  /** The number of a bank of memory, or the name of an array that only this kernel has. */
  bank: number | string;
  index: Index;
}

export type Form =
  | { kind: "constant"; value: number }
  /** A variable of the kernel's frame. As an index it is below `bound`. */
  | { kind: "symbol"; name: string; bound: number }
  /** A number that is known when compiling, but given to the kernel as an input. */
  | { kind: "size"; value: number }
  | { kind: "apply"; name: PrimitiveName }
  /** Four words in a row, one word for all four lanes, or the word that the only input names in each lane. */
  | { kind: "load"; pattern: "quad" | "splat" | "gather"; address: Address };

export type Scalar = Form & { id: number; dtype: DType; varies: number; inputs: readonly Scalar[] };

/** Of all the lanes that a kernel computes at a time. */
export interface Store {
  address: Address;
  value: Scalar;
}

const NO_TERMS = new Map<Scalar, number>();

/**
 * A position in a tensor or in memory, as a constant plus multiples of uint32 scalars. Keeping it linear lets a chain of
 * views cancel to one plain address.
 */
export class Index {
  readonly constant: number;
  /** No factor is 0. */
  readonly terms: ReadonlyMap<Scalar, number>;
  #key: string | undefined;

  private constructor(constant: number, terms: Index["terms"] = NO_TERMS) {
    this.constant = constant;
    this.terms = terms;
  }

  static of(value: number | Scalar): Index {
    if (typeof value === "number") return new Index(value);
    return value.kind === "constant" ? new Index(value.value) : new Index(0, new Map([[value, 1]]));
  }

  /** this + factor·other */
  plus(other: Index | number, factor = 1): Index {
    if (typeof other === "number") return new Index(this.constant + factor * other, this.terms);
    if (other.isConstant) return this.plus(other.constant, factor);
    const terms = new Map(this.terms);
    other.terms.forEach((own, scalar) => {
      const sum = (terms.get(scalar) ?? 0) + factor * own;
      if (sum === 0) terms.delete(scalar);
      else terms.set(scalar, sum);
    });
    return new Index(this.constant + factor * other.constant, terms);
  }

  times(factor: number): Index {
    return new Index(0).plus(this, factor);
  }

  get isConstant(): boolean {
    return this.terms.size === 0;
  }

  /** The union of the terms' `VARIES` flags. */
  get varies(): number {
    return [...this.terms.keys()].reduce((flags, scalar) => flags | scalar.varies, 0);
  }

  /** Equal for equal indices. */
  get key(): string {
    if (this.#key) return this.#key;
    const terms: string[] = [];
    this.terms.forEach((factor, scalar) => terms.push(`${factor}*${scalar.id}`));
    return (this.#key = `${this.constant}+${terms.sort().join()}`);
  }

  isMultipleOf(divisor: number): boolean {
    return [this.constant, ...this.terms.values()].every((n) => n % divisor === 0);
  }

  /** Whether the symbols' bounds prove 0 ≤ this < limit. */
  isBelow(limit: number): boolean {
    let largest = this.constant;
    for (const [scalar, factor] of this.terms) {
      largest += scalar.kind === "symbol" && factor > 0 ? factor * (scalar.bound - 1) : Infinity;
    }
    return this.constant >= 0 && largest < limit;
  }

  /** A quotient and a remainder. The quotient takes the terms that are multiples of `divisor`, so the rest may be large. */
  split(divisor: number): [Index, Index] {
    const whole = [...this.terms].filter(([, factor]) => factor % divisor === 0);
    const quotient = new Index(
      Math.floor(this.constant / divisor),
      new Map(whole.map(([scalar, factor]) => [scalar, factor / divisor])),
    );
    return [quotient, this.plus(quotient, -divisor)];
  }
}

export const ZERO = Index.of(0);

/** The scalars that a store needs. */
export function operandsOf({ address, value }: Store): Scalar[] {
  return [value, ...address.index.terms.keys()];
}

/** The scalars that `roots` need and that depend on none of a loop's `counters`: what can be computed before it. */
export function invariantsOf(roots: readonly Scalar[], ...counters: Index[]): Scalar[] {
  const varying = new Set(counters.flatMap(({ terms }) => [...terms.keys()]));
  return topologicalOrder(roots).filter((scalar) => {
    if (scalar.inputs.some((input) => varying.has(input))) varying.add(scalar);
    return !varying.has(scalar);
  });
}
