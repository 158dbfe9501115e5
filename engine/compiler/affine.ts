// Positions in tensors and in memory, as a constant plus multiples of uint32 scalars. Keeping them linear lets a
// chain of views cancel to one plain address.

import type { Scalar } from "./scalar.ts";

export class Index {
  readonly constant: number;
  readonly terms: ReadonlyMap<Scalar, number>;

  constructor(constant: number, terms: Iterable<readonly [Scalar, number]> = []) {
    this.constant = constant;
    this.terms = new Map([...terms].filter(([, factor]) => factor !== 0));
  }

  static of(value: number | Scalar): Index {
    if (typeof value === "number") return new Index(value);
    return value.kind === "constant" ? new Index(value.value) : new Index(0, [[value, 1]]);
  }

  /** this + factor·other */
  plus(other: Index | number, factor = 1): Index {
    if (typeof other === "number") return new Index(this.constant + factor * other, this.terms);
    const terms = new Map(this.terms);
    for (const [scalar, own] of other.terms) terms.set(scalar, (terms.get(scalar) ?? 0) + factor * own);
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
    return `${this.constant}+${[...this.terms]
      .map(([scalar, factor]) => `${factor}*${scalar.id}`)
      .sort()
      .join()}`;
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
      whole.map(([scalar, factor]) => [scalar, factor / divisor]),
    );
    return this.plus(quotient, -divisor).isBelow(divisor) ? quotient : undefined;
  }
}
