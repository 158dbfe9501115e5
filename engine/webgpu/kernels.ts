// Fills the hand-written shaders with the compiler's expressions. A symbol here is a variable of the same name there.

import { type Kernel as Shader, repeat } from "../../shaders/frame.ts";
import { matmul } from "../../shaders/matmul.ts";
import { inner, tileOf } from "../../shaders/inner.ts";
import { eachStep, eachTurn, lanes } from "../../shaders/lanes.ts";
import { type Combine, rowPasses } from "../../shaders/rows.ts";
import type { Algebra } from "../compiler/algebra.ts";
import { COUNTERS } from "../compiler/jobs.ts";
import type { InnerKernel, MapKernel, MatmulKernel, RowKernel, ScatterKernel } from "../compiler/kernels.ts";
import type { Segment } from "../compiler/plan.ts";
import { invariantsOf } from "../compiler/scalar.ts";
import * as VARIES from "../compiler/varies.ts";
import { range } from "../shape.ts";
import type { BundleKernel, GpuLaunch } from "./launches.ts";
import { expressionOf, Printer, SCALAR_TYPES, Scope } from "./printer.ts";

export interface Printed extends Shader {
  sizes: number[];
}

/** If the kernel is a loop, each launch takes `lap` steps, and the loop's counter holds the launch's number. */
export function printKernel(kernel: GpuLaunch, segment: Segment, algebra: Algebra, lap: number): Printed {
  const { entry } = kernel;
  const printer = new Printer(
    entry,
    kernel.kind === "scatter" && kernel.name === "maximum" ? "atomicMax" : "atomicAdd",
  );
  const { size, sizes, nameOf } = printer;
  const scope = (outer?: Scope): Scope => new Scope(printer, outer);

  const mapOf = ({ turns, stores }: MapKernel | ScatterKernel): string =>
    scope().stores(stores(algebra.counter("turn", turns), algebra.counter("lane")));

  function bundleShader({ body, addresses }: BundleKernel): Shader {
    const inSeries = (steps: BundleKernel["body"]): string => steps.map(stepOf).join("\n");
    function stepOf(step: BundleKernel["body"][number]): string {
      if (step.kind !== "repeat") return eachTurn((step as MapKernel).turns, size, mapOf(step as MapKernel));
      const loop = { counter: COUNTERS[step.depth]!, steps: size(step.steps), reverse: step.reverse };
      return eachStep(loop, inSeries(step.body), step === body[0] ? size(lap) : undefined);
    }

    const lone = body.length === 1 && body[0]!.kind === "map" ? body[0]! : undefined;
    const statements = lone ? mapOf(lone) : inSeries(body);
    const staged = [...addresses.staged.values()].map((each) => ({ ...each, word: scope().scalar(each.word) }));
    return lanes(segment, size, {
      turns: lone?.turns ?? 1,
      staged,
      arrays: [...addresses.arrays].map(([{ rows }, name]) => ({ name, length: rows })),
      statements,
    });
  }

  function matmulShader(kernel: MatmulKernel & GpuLaunch): Shader {
    const [row, quad] = [algebra.counter("row", kernel.rows), algebra.counter("quad")];
    const [k, layer] = [algebra.counter("k"), algebra.counter("layer", kernel.layers)];
    const [right, main] = [kernel.right(k, layer, quad), scope()];
    const product = algebra.symbol("product", { dtype: "float32", varies: VARIES.withinQuad });
    return matmul(segment, size, {
      ...kernel,
      left: scope().vector(kernel.left(row, algebra.laneInQuad.plus(algebra.counter("step"), 4), layer)),
      invariants: main.declare(invariantsOf([right], k)),
      right: main.vector(right),
      subgroup: kernel.subgroup[1],
      epilogue: scope().stores(kernel.stores(row, layer, quad, product)),
    });
  }

  function innerShader(kernel: InnerKernel): Shader {
    const { rows, columns } = kernel;
    const { height, width } = tileOf(rows, columns);
    const [layer, lane, main] = [algebra.counter("layer", kernel.layers), algebra.counter("lane"), scope()];
    const left = range(height).map((i) => kernel.left(algebra.counter(`row${i}`, rows), layer, lane));
    const right = range(width).map((j) => kernel.right(algebra.counter(`column${j}`, columns), layer, lane));
    const address = kernel.address(
      algebra.counter("span"),
      algebra.counter("row", rows),
      algebra.counter("column", columns),
    );
    return inner(segment, size, {
      ...kernel,
      span: segment.span,
      invariants: main.declare(invariantsOf([...left, ...right], layer, lane)),
      store: scope(main).stores([{ address, value: algebra.symbol("total", { dtype: "float32" }) }]),
      statements: main.declare([...left, ...right]),
      left: left.map(nameOf),
      right: right.map(nameOf),
    });
  }

  function rowShader({ rows, quads, run }: RowKernel): Shader {
    const passes = rowPasses(rows, quads, kernel.subgroup[0]);
    const outer = scope();
    const loopScope = (): Scope => (passes.isUnrolled ? outer : scope(outer));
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
      once: (store) => void code.push(`  if (member == 0) {\n${outer.stores([store])}\n  }`),
    });
    return passes.kernel(size, code.join("\n"));
  }

  function shader(): Shader {
    switch (kernel.kind) {
      case "bundle":
        return bundleShader(kernel);
      case "matmul":
        return matmulShader(kernel);
      case "inner":
        return innerShader(kernel);
      case "map":
      case "scatter":
        return lanes(segment, size, {
          turns: kernel.turns,
          unit: entry === "vec4u" ? 4 : 1,
          statements: mapOf(kernel),
        });
      case "rows":
        return rowShader(kernel);
    }
  }

  const { body, ...rest } = shader();
  const declared = repeat(sizes.length, (i) => `  let n${i} = table[record + ${1 + (i >> 2)}][${i & 3}];`);
  return { ...rest, body: declared + body, sizes };
}
