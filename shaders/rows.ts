// Softmax, sums and maxima along the last axis, as passes over a row. A short row belongs to one invocation. A long
// one belongs to a workgroup, whose invocations take its quads in turn and then combine their results.

import { type Kernel, repeat, SIZES, type Sizes, type Snippet } from "./frame.ts";
import { LONGEST_PRIVATE_ROW, MOST_HELD, WORKGROUP } from "./sizes.ts";

/** Combines two expressions of one type. */
export type Combine = (a: string, b: string) => string;

function acrossLanes(name: string, combine: Combine): string {
  const pair = (a: string, b: string): string => `(${combine(`${name}Lanes.${a}`, `${name}Lanes.${b}`)})`;
  return combine(pair("x", "z"), pair("y", "w"));
}

export function rowPasses(rows: number, quads: number) {
  const isShared = quads > LONGEST_PRIVATE_ROW;
  const [first, stride] = isShared ? ["thread", WORKGROUP] : ["0u", 1];
  /** With no loop, the passes share their values, and so the row is loaded once. */
  const isUnrolled = quads % stride === 0 && quads / stride <= MOST_HELD;
  /** The names of the quads that a pass's statements cover. */
  const turns = isUnrolled ? Array.from({ length: quads / stride }, (_, i) => `quad${i}`) : ["quad"];
  const forEach = (statements: string): string =>
    isUnrolled
      ? statements
      : /* wgsl */ `
  for (var quad = ${first}; quad < ${quads}; quad += ${stride}) {
${statements}
  }`;

  const shared: string[] = [];
  /** Every invocation reads all the partial results, which are broadcast loads, and so one barrier is enough. */
  function acrossWorkgroup(name: string, type: string, combine: Combine): string {
    shared.push(`var<workgroup> ${name}Parts: array<${type}, ${WORKGROUP}>;`);
    const four = (i: number): string => `vec4(${[0, 1, 2, 3].map((j) => `${name}Parts[${4 * i + j}]`).join(", ")})`;
    const tree = (start: number, count: number): string =>
      count === 1 ? four(start) : `(${combine(tree(start, count / 2), tree(start + count / 2, count / 2))})`;
    return /* wgsl */ `
  ${name}Parts[thread] = ${name};
  workgroupBarrier();
  ${name}Lanes = ${tree(0, WORKGROUP / 4)};
  ${name} = ${acrossLanes(name, combine)};`;
  }

  return {
    isUnrolled,
    turns,
    forEach,
    once: (statements: string): string => (isShared ? `  if (thread == 0) {\n${statements}\n  }` : statements),

    /** Declares `name`, of a scalar `type`, as the combination of the vector `term` over the row. */
    reduce: (name: string, type: string, combine: Combine, initial: string, term: Snippet): string => /* wgsl */ `
  var ${name}Lanes = ${initial};
${forEach(`${term.statements}\n    ${name}Lanes = ${combine(`${name}Lanes`, term.value)};`)}
  var ${name} = ${acrossLanes(name, combine)};
${isShared ? acrossWorkgroup(name, type, combine) : ""}`,

    kernel(size: Sizes, passes: string): Kernel {
      const body = /* wgsl */ `${SIZES}
  let row = ${isShared ? "group" : `group * ${WORKGROUP} + thread`};
  if (row >= ${size(rows)}) { return; }
${isUnrolled ? repeat(turns.length, (i) => `  let ${turns[i]} = ${first} + ${i * stride};`) : ""}
${passes}`;
      const workgroups = isShared ? rows : Math.ceil(rows / WORKGROUP);
      return { body, workgroups, declarations: shared.join("\n") };
    },
  };
}
