// Makes scalars. Equal expressions are one object, so whatever fused ops have in common is computed once.

import { infinity, minusInfinity } from "../float32-bits.ts";
import { getOrCreate, topologicalOrder } from "../graph.ts";
import { type Primitive, type PrimitiveName, PRIMITIVES, type Recipe } from "../primitives.ts";
import type { DType } from "../shape.ts";
import { Tensor } from "../tensor.ts";
import { type Address, type Form, Index, type Scalar, ZERO } from "./scalar.ts";
import * as VARIES from "./varies.ts";

const LEFT_UNCHANGED_BY: Partial<Record<PrimitiveName, number>> = {
  add: 0,
  sub: 0,
  mul: 1,
  div: 1,
  addUint: 0,
  mulUint: 1,
};

export class Algebra {
  readonly #known = new Map<string, Scalar>();
  readonly #recipes = new Map<Recipe, Tensor[]>();
  readonly #codeOf: (primitive: Primitive) => unknown;

  /** `codeOf` picks the back end's column of the table of primitives. */
  constructor(codeOf: (primitive: Primitive) => unknown) {
    this.#codeOf = codeOf;
  }

  #intern(key: string, form: Form, dtype: DType, inputs: readonly Scalar[], ownFlags = 0): Scalar {
    return getOrCreate(this.#known, `${dtype} ${key}`, () => {
      const varies = inputs.reduce((flags, input) => flags | input.varies, ownFlags);
      return Object.assign({ id: this.#known.size, dtype, varies, inputs }, form); // a spread is far slower
    });
  }

  constant(value: number, dtype: DType = "uint32"): Scalar {
    // WGSL has no literal for an infinity.
    if (!Number.isFinite(value)) return this.apply("fromBits", this.constant(value < 0 ? minusInfinity : infinity));
    return this.#intern(`${value}`, { kind: "constant", value }, dtype, []);
  }

  symbol(name: string, { bound = Infinity, varies = 0, dtype = "uint32" as DType } = {}): Scalar {
    return this.#intern(`${name}<${bound},${varies}`, { kind: "symbol", name, bound }, dtype, [], varies);
  }

  /** Each call gives a new input, even for an equal value, so that a kernel's source does not depend on the values. */
  size(value: number): Scalar {
    return this.#intern(`size${this.#known.size}`, { kind: "size", value }, "uint32", []);
  }

  /** A symbol that counts from 0 up to `bound`. */
  counter(name: string, bound = Infinity, varies = 0): Index {
    return Index.of(bound === 1 ? 0 : this.symbol(name, { bound, varies }));
  }

  /** The first quad of the block. */
  get firstQuad(): Index {
    return this.counter("firstQuad");
  }

  /** 0, 1, 2 and 3 across a quad. */
  get laneInQuad(): Index {
    return this.counter("laneInQuad", 4, VARIES.withinQuad);
  }

  apply(name: PrimitiveName, ...inputs: Scalar[]): Scalar {
    const primitive = PRIMITIVES[name];
    const [a, b, c] = inputs as [Scalar, Scalar?, Scalar?];
    const dtype = primitive.gives === "any" ? a.dtype : primitive.gives;
    if (name === "copy" || name === "stopGradient") return a;
    if (name === "select" && c?.kind === "constant") return c.value ? a : b!;
    if (b?.kind === "constant" && b.value === LEFT_UNCHANGED_BY[name]) return a;
    if (name === "mul" && a.kind === "constant" && a.value === 1) return b!;
    if (name === "mulAdd" && a.kind === "constant" && a.value === 1) return this.apply("add", b!, c!);
    // Floats are never folded: the device's rounding is the one that counts.
    if (a.kind === "constant" && b?.kind === "constant" && a.dtype === "uint32" && !c) {
      return this.constant(primitive.reference(a.value, b.value, 0), dtype);
    }
    if (name === "divUint" && b?.kind === "constant" && Number.isInteger(Math.log2(b.value))) {
      return this.apply("shiftRight", a, this.constant(Math.log2(b.value)));
    }
    const code = this.#codeOf(primitive);
    if (typeof code === "function") return this.#expand(code as Recipe, inputs);
    return this.#intern(`${name}(${inputs.map(({ id }) => id).join()})`, { kind: "apply", name }, dtype, inputs);
  }

  #expand(recipe: Recipe, operands: Scalar[]): Scalar {
    const nodes = getOrCreate(this.#recipes, recipe, () => {
      const parameters = operands.map(({ dtype }) => new Tensor({ kind: "parameter" }, [], [], dtype));
      return topologicalOrder([...parameters, recipe(...(parameters as Parameters<Recipe>))]);
    });
    const values = new Map<Tensor, Scalar>();
    nodes.forEach((node, i) => {
      const { op, dtype, inputs } = node;
      if (op.kind === "elementwise")
        values.set(node, this.apply(op.name, ...inputs.map((input) => values.get(input)!)));
      else values.set(node, op.kind === "constant" ? this.constant(op.value, dtype) : operands[i]!);
    });
    return values.get(nodes.at(-1)!)!;
  }

  /**
   * The lanes past a row's end hold anything, so an address made from them is kept at or below `last`. A GPU gives none,
   * as it checks its own bounds. Its quads must start at a multiple of four words.
   */
  load(address: Address, dtype: DType, last?: number): Scalar {
    const { bank, index } = address;
    const start = index.plus(this.laneInQuad, -1);
    const isQuad = !(start.varies & VARIES.withinQuad) && (last !== undefined || start.isMultipleOf(4));
    const pattern = !(index.varies & VARIES.withinQuad) ? "splat" : isQuad ? "quad" : "gather";
    const bounded = (): Index => (last === undefined ? index : this.atMost(index, last));
    const inputs = pattern === "gather" ? [this.scalarOf(bounded())] : [...index.terms.keys()];
    const form: Form = { kind: "load", pattern, address: pattern === "quad" ? { bank, index: start } : address };
    // Buffers of different sizes take turns at one address, so a gather's bound is part of what it is.
    const key = `${bank}[${index.key}]${pattern === "gather" ? last : ""}`;
    return this.#intern(key, form, dtype, inputs, VARIES.atRunTime);
  }

  scalarOf({ constant, terms }: Index): Scalar {
    const parts = [...terms].map(([scalar, factor]) => this.apply("mulUint", scalar, this.constant(factor >>> 0)));
    return [...parts, this.constant(constant >>> 0)].reduce((sum, part) => this.apply("addUint", sum, part));
  }

  /** Only the remainder is divided, so the rows of a tiled tensor all share one division. */
  quotient(index: Index, divisor: number): Index {
    let [whole, rest] = index.split(divisor);
    if (rest.isBelow(divisor)) return whole;
    if (Math.min(...rest.terms.values()) < 0) [whole, rest] = [ZERO, index];
    // Dividing whole quads keeps the result the same across a quad, and so keeps loads contiguous.
    const [quads, inQuad] = rest.split(4);
    if (divisor % 4 === 0 && inQuad.isBelow(4)) return whole.plus(this.quotient(quads, divisor / 4));
    return whole.plus(Index.of(this.apply("divUint", this.scalarOf(rest), this.constant(divisor))));
  }

  /** A negative index wraps round, and so gives `limit` too. */
  atMost(index: Index, limit: number): Index {
    if (limit === 0) return ZERO;
    return index.isBelow(limit + 1)
      ? index
      : Index.of(this.apply("minimumUint", this.scalarOf(index), this.constant(limit)));
  }

  /** `below` where index < limit, else `otherwise`. */
  choose(index: Index, limit: number, below: Scalar, otherwise: Scalar): Scalar {
    return this.apply("select", below, otherwise, this.apply("lessUint", this.scalarOf(index), this.constant(limit)));
  }
}
