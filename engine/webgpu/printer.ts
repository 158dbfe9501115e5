// Prints scalar expressions as WGSL. What is the same across a quad stays a WGSL scalar; the rest are vectors.

import type { Snippet } from "../../shaders/frame.ts";
import type { Index } from "../compiler/affine.ts";
import { operandsOf, type Scalar, type Store, VARIES } from "../compiler/scalar.ts";
import { topologicalOrder } from "../graph.ts";
import { type PrimitiveName, PRIMITIVES } from "../primitives.ts";
import type { DType } from "../shape.ts";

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

function nameOf(scalar: Scalar): string {
  if (scalar.kind !== "symbol") return `v${scalar.id}`;
  return scalar.name === "laneInQuad" ? "vec4u(0, 1, 2, 3)" : scalar.name;
}

export function asVector(scalar: Scalar): string {
  return isVector(scalar) ? nameOf(scalar) : `vec4(${nameOf(scalar)})`;
}

/** In uint32 arithmetic, where adding 2³² − n subtracts n. */
function sumOf({ constant, terms }: Index): string {
  return [...[...terms].map(([scalar, factor]) => `${nameOf(scalar)} * ${factor >>> 0}u`), `${constant >>> 0}u`].join(
    " + ",
  );
}

/** The number of the quad that a word is in. Dividing the factors instead of the sum saves the work at run time. */
function quadOf(index: Index): string {
  const quad = [...index.terms.values()].every((factor) => factor % 4 === 0) ? index.linearQuotient(4) : undefined;
  return quad ? sumOf(quad) : `(${sumOf(index)}) / 4`;
}

function bitsOf({ pattern, address: { bank, index }, inputs }: Scalar & { kind: "load" }): string {
  if (pattern === "quad") return `bank${bank}[${quadOf(index)}]`;
  if (pattern === "splat") {
    const isFixedLane = [...index.terms.values()].every((factor) => factor % 4 === 0);
    return `bank${bank}[${quadOf(index)}][${isFixedLane ? index.constant & 3 : `(${sumOf(index)}) % 4`}]`;
  }
  const words = [0, 1, 2, 3].map((lane) => `${asVector(inputs[0]!)}[${lane}]`);
  return `vec4u(${words.map((word) => `bank${bank}[${word} / 4][${word} % 4]`).join(", ")})`;
}

function definitionOf(scalar: Exclude<Scalar, { kind: "symbol" }>): string {
  const wide = isVector(scalar);
  if (scalar.kind === "constant") return literalOf(scalar.value, scalar.dtype);
  if (scalar.kind === "apply") return expressionOf(scalar.name, scalar.inputs.map(wide ? asVector : nameOf), wide);
  if (scalar.dtype === "bool") return `${bitsOf(scalar)} != ${widened("u32", wide)}()`;
  return `bitcast<${widened(SCALAR_TYPES[scalar.dtype], wide)}>(${bitsOf(scalar)})`;
}

/** One WGSL scope, which remembers what it and the scopes around it have declared. */
export class Printer {
  readonly #declared: Set<Scalar>;

  constructor(outer?: Printer) {
    this.#declared = new Set(outer ? outer.#declared : []);
  }

  /** Even a constant gets a `let`: WGSL refuses to compile a constant expression that overflows. */
  declare(scalars: readonly Scalar[]): string {
    const lines = topologicalOrder(scalars, (x) => (this.#declared.has(x) ? [] : x.inputs)).flatMap((scalar) => {
      if (scalar.kind === "symbol" || this.#declared.has(scalar)) return [];
      this.#declared.add(scalar);
      return [`  let ${nameOf(scalar)} = ${definitionOf(scalar)};`];
    });
    return lines.join("\n");
  }

  scalar(value: Scalar): Snippet {
    return { statements: this.declare([value]), value: nameOf(value) };
  }

  vector(value: Scalar): Snippet {
    return { statements: this.declare([value]), value: asVector(value) };
  }

  /** Every load comes before the first store, which could otherwise be taken to alias it. */
  stores(stores: readonly Store[]): string {
    const assignments = stores.map(({ address: { bank, index }, value }) => {
      const bits = value.dtype === "bool" ? `vec4u(${asVector(value)})` : `bitcast<vec4u>(${asVector(value)})`;
      return `  bank${bank}[${quadOf(index)}] = ${bits};`;
    });
    return [this.declare(stores.flatMap(operandsOf)), ...assignments].join("\n");
  }
}
