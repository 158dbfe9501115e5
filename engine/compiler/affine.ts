// Positions in tensors and in memory, as a constant plus multiples of uint32 scalars. Keeping them linear lets a
// chain of views cancel to one plain address.

import type { Scalar } from "./scalar.ts";

const NO_TERMS = new Map<Scalar, number>();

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
    const termKey = ([scalar, factor]: [Scalar, number]): string => `${factor}*${scalar.id}`;
    return (this.#key ??= `${this.constant}+${Array.from(this.terms, termKey).sort().join()}`);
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

  /** ⌊this / divisor⌋, if that is linear too. */
  linearQuotient(divisor: number): Index | undefined {
    const whole = [...this.terms].filter(([, factor]) => factor % divisor === 0);
    const quotient = new Index(
      Math.floor(this.constant / divisor),
      new Map(whole.map(([scalar, factor]) => [scalar, factor / divisor])),
    );
    return this.plus(quotient, -divisor).isBelow(divisor) ? quotient : undefined;
  }
}
