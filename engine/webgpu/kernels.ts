// Fills the hand-written shaders with the compiler's expressions. A symbol here is a variable of the same name there.

import { elementwise } from "../../shaders/elementwise.ts";
import { inner, INNER_TILE } from "../../shaders/inner.ts";
import { matmul } from "../../shaders/matmul.ts";
import { type Combine, rowPasses } from "../../shaders/rows.ts";
import type { Index } from "../compiler/affine.ts";
import { invariantsOf, type Kernel, type RowKernel } from "../compiler/kernels.ts";
import type { Segment } from "../compiler/plan.ts";
import { type Algebra, VARIES } from "../compiler/scalar.ts";
import { range } from "../shape.ts";
import { asVector, expressionOf, Printer, SCALAR_TYPES } from "./printer.ts";

export interface Shader {
  source: string;
  /** For one block. */
  workgroups: number;
}

function rowShader({ rows, quads, run }: RowKernel, algebra: Algebra): Shader {
  const passes = rowPasses(rows, quads);
  const outer = new Printer();
  const loopScope = (): Printer => (passes.isUnrolled ? outer : new Printer(outer));
  const turns = passes.turns.map((name) => algebra.counter(name, quads));
  const code: string[] = [];
  run(algebra.counter("row", rows), {
    prefersMemory: false,
    reduce(combine, initial, visit) {
      const name = `total${code.length}`;
      const { statements, value } = outer.vector(initial);
      const terms = turns.map((quad) => visit(quad).term).reduce((a, b) => algebra.apply(combine, a, b));
      const join: Combine = (a, b) => expressionOf(combine, [a, b]);
      code.push(statements, passes.reduce(name, SCALAR_TYPES[initial.dtype], join, value, loopScope().vector(terms)));
      return algebra.symbol(name, { dtype: initial.dtype });
    },
    forEach: (visit) => void code.push(passes.forEach(loopScope().stores(turns.map(visit)))),
    once: (store) => void code.push(passes.once(outer.stores([store]))),
  });
  return passes.kernel(code.join("\n"));
}

export function shaderOf(kernel: Kernel, segment: Segment, algebra: Algebra): Shader {
  const quad = algebra.counter("quad", Infinity);
  const vector = (name: string) => algebra.symbol(name, { dtype: "float32", varies: VARIES.withinQuad });
  const row = (bound: number): Index => algebra.counter("row", bound);
  switch (kernel.kind) {
    case "map":
      return elementwise(segment, kernel.rows, new Printer().stores(kernel.stores(row(kernel.rows), quad)));
    case "matmul": {
      const [k, layer] = [algebra.counter("k", kernel.depth), algebra.counter("layer", kernel.layers)];
      const [right, printer] = [kernel.right(k, layer, quad), new Printer()];
      return matmul(segment, {
        ...kernel,
        left: new Printer().scalar(kernel.left(row(kernel.rows), k)),
        invariants: printer.declare(invariantsOf([right], k)),
        right: printer.vector(right),
        epilogue: new Printer().stores(kernel.stores(row(kernel.rows), layer, quad, vector("product"))),
      });
    }
    case "inner": {
      const layer = algebra.counter("layer", kernel.layers);
      const address = kernel.address(
        algebra.counter("span", Infinity),
        row(kernel.rows),
        algebra.counter("columnTile", Infinity).times(4),
      );
      const tileOf = (name: string, length: number): Index[] =>
        range(Math.min(length, INNER_TILE)).map((i) => algebra.counter(`${name}${i}`, length));
      const left = tileOf("row", kernel.rows).map((index) => kernel.left(index, layer, quad));
      const right = tileOf("column", kernel.columns).map((index) => kernel.right(index, layer, quad));
      const printer = new Printer();
      return inner(segment, {
        ...kernel,
        span: segment.span,
        invariants: printer.declare(invariantsOf([...left, ...right], layer, quad)),
        statements: printer.declare([...left, ...right]),
        left: left.map(asVector),
        right: right.map(asVector),
        store: new Printer().stores([{ address, value: vector("sums") }]),
      });
    }
    case "rows":
      return rowShader(kernel, algebra);
  }
}
