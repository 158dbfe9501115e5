// Prints scalar expressions as WGSL. What is the same across a quad stays a WGSL scalar; the rest are vectors.

import { type Entry, type Sizes, type Snippet } from "../../shaders/frame.ts";
import { TABLE_ENTRIES } from "../../shaders/sizes.ts";
import { type Address, type Index, operandsOf, type Scalar, type Store } from "../compiler/scalar.ts";
import * as VARIES from "../compiler/varies.ts";
import { countUses, getOrCreate } from "../graph.ts";
import { type PrimitiveName, PRIMITIVES } from "../primitives.ts";
import type { DType } from "../shape.ts";
import { statementOrder } from "./order.ts";

export const SCALAR_TYPES = { float32: "f32", uint32: "u32", bool: "bool" };

const isVector = ({ varies }: Scalar): boolean => (varies & VARIES.withinQuad) !== 0;
const widened = (type: string, wide: boolean): string => (wide ? `vec4<${type}>` : type);

export function expressionOf(name: PrimitiveName, operands: readonly string[], wide = false): string {
  return (PRIMITIVES[name].wgsl as string)
    .replace(/\$([fui]32)/g, (_, type: string) => widened(type, wide))
    .replace(/\$(\d)/g, (_, position: string) => operands[Number(position)]!);
}

function literalOf(value: number, dtype: DType): string {
  if (dtype === "bool") return `${value !== 0}`;
  return dtype === "uint32" ? `${value}u` : `${Math.fround(value).toExponential()}f`;
}

/** The WGSL of one kernel. Names are numbered as they are met, so that kernels of one form have the same source. */
export class Printer {
  /** The kernel's record in the table of sizes. */
  readonly sizes: number[] = [];
  /** The expressions that stand in place of a name, while one list of statements is printed. */
  readonly inlined = new Map<Scalar, string>();
  readonly #names = new Map<Scalar, string>();
  readonly #seesQuads: boolean;
  readonly #atomic: string | undefined;

  /** Where the entries are atomic, a store calls `atomic`. */
  constructor(entry: Entry, atomic: string) {
    this.#seesQuads = entry === "vec4u";
    this.#atomic = entry === "atomic<u32>" ? atomic : undefined;
  }

  /** Each address has some, so their names are short. Sizes beyond those that the table holds are part of the source. */
  readonly size: Sizes = (value) =>
    this.sizes.length < TABLE_ENTRIES ? `n${this.sizes.push(value) - 1}` : `${value}u`;

  readonly nameOf = (scalar: Scalar): string => {
    if (scalar.kind === "symbol") return scalar.name === "laneInQuad" ? "vec4u(0, 1, 2, 3)" : scalar.name;
    const newName = (): string => (scalar.kind === "size" ? this.size(scalar.value) : `v${this.#names.size}`);
    return this.inlined.get(scalar) ?? getOrCreate(this.#names, scalar, newName);
  };

  readonly asVector = (scalar: Scalar): string =>
    isVector(scalar) ? this.nameOf(scalar) : `vec4(${this.nameOf(scalar)})`;

  /** In uint32 arithmetic, where adding 2³² − n subtracts n. */
  #sumOf({ constant, terms }: Index): string {
    const parts = [...terms].map(([scalar, factor]) => this.nameOf(scalar) + (factor === 1 ? "" : `*${factor >>> 0}u`));
    return [...parts, ...(constant === 0 && terms.size > 0 ? [] : [`${constant >>> 0}u`])].join(" + ");
  }

  /** The quad that an index is in, and its place there. Dividing the factors, not the sum, saves work at run time. */
  #placeOf(index: Index): string[] {
    const parts = index.split(4);
    return parts[1].isConstant
      ? parts.map((part) => this.#sumOf(part))
      : ["/", "%"].map((op) => `(${this.#sumOf(index)}) ${op} 4`);
  }

  /** The word at an address, or the quad that it is in. */
  #entryAt({ bank, index }: Address): string {
    return `${typeof bank === "string" ? bank : `bank${bank}`}[${this.#seesQuads ? this.#placeOf(index)[0] : this.#sumOf(index)}]`;
  }

  #bitsOf({ pattern, address, inputs }: Scalar & { kind: "load" }): string {
    if (this.#atomic) return `atomicLoad(&${this.#entryAt(address)})`;
    if (pattern === "quad" || !this.#seesQuads) return this.#entryAt(address);
    if (pattern === "splat") return `${this.#entryAt(address)}[${this.#placeOf(address.index)[1]}]`;
    const words = [0, 1, 2, 3].map((lane) => `${this.asVector(inputs[0]!)}[${lane}]`);
    return `vec4u(${words.map((word) => `bank${address.bank}[${word} / 4][${word} % 4]`).join(", ")})`;
  }

  definitionOf(scalar: Exclude<Scalar, { kind: "symbol" | "size" }>): string {
    const wide = isVector(scalar);
    if (scalar.kind === "constant") return literalOf(scalar.value, scalar.dtype);
    if (scalar.kind === "apply") {
      return expressionOf(scalar.name, scalar.inputs.map(wide ? this.asVector : this.nameOf), wide);
    }
    if (scalar.dtype === "bool") return `${this.#bitsOf(scalar)} != ${widened("u32", wide)}()`;
    return `bitcast<${widened(SCALAR_TYPES[scalar.dtype], wide)}>(${this.#bitsOf(scalar)})`;
  }

  assignmentOf({ address, value }: Store): string {
    const [type, operand] = this.#seesQuads ? ["vec4u", this.asVector(value)] : ["u32", this.nameOf(value)];
    if (this.#atomic) return `  ${this.#atomic}(&${this.#entryAt(address)}, ${operand});`;
    return `  ${this.#entryAt(address)} = ${value.dtype === "bool" ? type : `bitcast<${type}>`}(${operand});`;
  }
}

/** One WGSL scope, which remembers what it and the scopes around it have declared. */
export class Scope {
  readonly #printer: Printer;
  readonly #declared: Set<Scalar>;

  constructor(printer: Printer, outer?: Scope) {
    this.#printer = printer;
    this.#declared = new Set(outer && outer.#declared);
  }

  /**
   * A short expression with one use needs no `let`, which halves the source. A constant always gets one: WGSL refuses to
   * compile a constant expression that overflows.
   */
  declare(scalars: readonly Scalar[]): string {
    const LONGEST_INLINED = 100;
    const printer = this.#printer;
    const order = statementOrder(scalars, this.#declared);
    const uses = countUses([scalars, scalars, ...order.map(({ inputs }) => inputs)]);
    const lines = order.flatMap((scalar) => {
      if (scalar.kind === "symbol" || scalar.kind === "size") return [];
      const definition = printer.definitionOf(scalar);
      if (uses.get(scalar) === 1 && scalar.kind !== "constant" && definition.length < LONGEST_INLINED) {
        printer.inlined.set(scalar, `(${definition})`);
        return [];
      }
      this.#declared.add(scalar);
      return `  let ${printer.nameOf(scalar)} = ${definition};`;
    });
    printer.inlined.clear();
    return lines.join("\n");
  }

  scalar(value: Scalar): Snippet {
    return { statements: this.declare([value]), value: this.#printer.nameOf(value) };
  }

  vector(value: Scalar): Snippet {
    return { statements: this.declare([value]), value: this.#printer.asVector(value) };
  }

  /** A load cannot move past a store, which might alias it. So loads come first, but only for so many live results. */
  stores(stores: readonly Store[]): string {
    const MOST_LIVE = 16;
    const some = stores.slice(0, MOST_LIVE);
    if (some.length === 0) return "";
    const lines = [this.declare(some.flatMap(operandsOf)), ...some.map((store) => this.#printer.assignmentOf(store))];
    return [...lines, this.stores(stores.slice(MOST_LIVE))].join("\n");
  }
}
