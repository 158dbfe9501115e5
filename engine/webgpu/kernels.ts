// Fills the hand-written shaders with the compiler's expressions. A symbol here is a variable of the same name there.

import { elementwise } from "../../shaders/elementwise.ts";
import { inner } from "../../shaders/inner.ts";
import { matmul } from "../../shaders/matmul.ts";
import { rowPasses } from "../../shaders/rows.ts";
import type { Index } from "../compiler/affine.ts";
import type { Kernel, RowKernel } from "../compiler/kernels.ts";
import type { Segment } from "../compiler/plan.ts";
import { type Algebra, VARIES } from "../compiler/scalar.ts";
import { expressionOf, Printer, SCALAR_TYPES } from "./printer.ts";

export interface Shader {
  source: string;
  /** For one block. */
  workgroups: number;
}

function rowShader({ rows, quads, run }: RowKernel, algebra: Algebra): Shader {
  const passes = rowPasses(rows, quads);
  const quad = algebra.counter("quad", quads);
  const outer = new Printer();
  const loopScope = (): Printer => (quads === 1 ? outer : new Printer(outer));
  const code: string[] = [];
  run(algebra.counter("row", rows), {
    prefersMemory: false,
    reduce(combine, initial, visit) {
      const name = `total${code.length}`;
      const { statements, value } = outer.vector(initial);
      const term = loopScope().vector(visit(quad).term);
      code.push(
        statements,
        passes.reduce(name, SCALAR_TYPES[initial.dtype], (a, b) => expressionOf(combine, [a, b]), value, term),
      );
      return algebra.symbol(name, { dtype: initial.dtype });
    },
    forEach: (visit) => void code.push(passes.forEach(loopScope().stores([visit(quad)]))),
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
      return matmul(segment, {
        ...kernel,
        left: new Printer().scalar(kernel.left(row(kernel.rows), k)),
        right: new Printer().vector(kernel.right(k, layer, quad)),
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
      return inner(segment, {
        ...kernel,
        span: segment.span,
        left: new Printer().vector(kernel.left(row(kernel.rows), layer, quad)),
        right: new Printer().vector(kernel.right(row(kernel.columns), layer, quad)),
        store: new Printer().stores([{ address, value: vector("sums") }]),
      });
    }
    case "rows":
      return rowShader(kernel, algebra);
  }
}
