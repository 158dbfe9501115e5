// Softmax, sums and maxima along the last axis, as passes over a row. A short row belongs to one invocation. A long
// one belongs to a workgroup, whose invocations take its quads in turn and combine their results by a tree.

import { entryPoint, type Snippet, WORKGROUP } from "./frame.ts";

const LONGEST_PRIVATE_ROW = 64;

/** Combines two expressions of one type. */
export type Combine = (a: string, b: string) => string;

export function rowPasses(rows: number, quads: number) {
  const isShared = quads > LONGEST_PRIVATE_ROW;
  /** A row of one quad needs no loop, so its passes can share their values. */
  const forEach = (statements: string): string =>
    quads === 1
      ? statements
      : /* wgsl */ `
  for (var quad = ${isShared ? "thread" : "0u"}; quad < ${quads}; quad += ${isShared ? WORKGROUP : 1}) {
${statements}
  }`;

  const acrossWorkgroup = (name: string, type: string, combine: Combine): string => /* wgsl */ `
  partials[thread] = bitcast<u32>(${name});
  for (var half = ${WORKGROUP / 2}u; half > 0; half /= 2) {
    workgroupBarrier();
    if (thread < half) {
      partials[thread] = bitcast<u32>(${combine(`bitcast<${type}>(partials[thread])`, `bitcast<${type}>(partials[thread + half])`)});
    }
  }
  ${name} = bitcast<${type}>(workgroupUniformLoad(&partials[0]));`;

  return {
    forEach,
    once: (statements: string): string => (isShared ? `  if (thread == 0) {\n${statements}\n  }` : statements),

    /** Declares `name`, of a scalar `type`, as the combination of the vector `term` over the row. */
    reduce: (name: string, type: string, combine: Combine, initial: string, term: Snippet): string => /* wgsl */ `
  var ${name}Lanes = ${initial};
${forEach(`${term.statements}\n    ${name}Lanes = ${combine(`${name}Lanes`, term.value)};`)}
  let ${name}Pair = ${combine(`${name}Lanes.xy`, `${name}Lanes.zw`)};
  var ${name} = ${combine(`${name}Pair.x`, `${name}Pair.y`)};
${isShared ? acrossWorkgroup(name, type, combine) : ""}`,

    kernel(passes: string) {
      const main = entryPoint(
        { extent: rows, block: rows },
        /* wgsl */ `
  let row = ${isShared ? "group" : "invocation"};
  if (row >= ${rows}) { return; }
${passes}`,
      );
      const source = `var<workgroup> partials: array<u32, ${WORKGROUP}>;\n${main}`;
      return { source, workgroups: isShared ? rows : Math.ceil(rows / WORKGROUP) };
    },
  };
}
