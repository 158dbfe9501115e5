// Softmax, sums and maxima along the last axis, as passes over a row. A team of invocations takes the row's quads in
// turn, so that their loads are adjacent. They combine their results by shuffles as far as a subgroup reaches, and
// beyond that through workgroup memory.

import { type Kernel, powerOfTwoAbove, repeat, type Sizes, type Snippet } from "./frame.ts";
import { MOST_HELD, SMALLEST_TEAM, WORKGROUP } from "./sizes.ts";

/** Combines two expressions of one type. */
export type Combine = (a: string, b: string) => string;

/** `subgroup` is the fewest invocations in one, or 1 on a device that has none. */
export function rowPasses(rows: number, quads: number, subgroup: number) {
  const team = Math.min(WORKGROUP, powerOfTwoAbove(Math.max(quads / MOST_HELD, Math.min(quads, SMALLEST_TEAM))));
  /** With no loop, the passes share their values, and so the row is loaded once. */
  const isUnrolled = quads % team === 0 && quads / team <= MOST_HELD;
  /** The names of the quads that a pass's statements cover. */
  const turns = isUnrolled ? Array.from({ length: quads / team }, (_, i) => `quad${i}`) : ["quad"];
  const forEach = (statements: string): string =>
    isUnrolled ? statements : `  for (var quad = member; quad < ${quads}; quad += ${team}) {\n${statements}\n  }`;
  let pool = 0;

  /** Declares `name`, of a scalar `type`, as the combination of the vector `term` over the row. */
  function reduce(name: string, type: string, combine: Combine, initial: string, term: Snippet): string {
    const take = (value: string): string => `  ${name}s = ${combine(`${name}s`, value)};`;
    const partner = (i: number): string => `bitcast<vec4<${type}>>(pool[${pool + i * subgroup} + thread - member])`;
    const throughPool = /* wgsl */ `
  pool[${pool} + thread] = bitcast<vec4u>(${name}s);
  workgroupBarrier();
  ${name}s = ${partner(0)};
${repeat(team / subgroup - 1, (i) => take(partner(i + 1)))}`;
    if (team > subgroup) pool += WORKGROUP;
    return /* wgsl */ `
  var ${name}s = ${initial};
${forEach(`${term.statements}\n${take(term.value)}`)}
${repeat(Math.log2(Math.min(team, subgroup)), (i) => take(`subgroupShuffleXor(${name}s, ${2 ** i})`))}
${team > subgroup ? throughPool : ""}
${take(`${name}s.zwxy`)}
  let ${name} = ${combine(`${name}s.x`, `${name}s.y`)};`;
  }

  /** A team past the last row repeats it, since every invocation must reach each shuffle and barrier. */
  function kernel(size: Sizes, passes: string): Kernel {
    const body = /* wgsl */ `
  let row = min(group * ${WORKGROUP / team} + thread / ${team}, ${size(rows - 1)});
  let member = thread % ${team};
${isUnrolled ? repeat(turns.length, (i) => `  let ${turns[i]} = member + ${i * team};`) : ""}
${passes}`;
    return { body, workgroups: Math.ceil((rows * team) / WORKGROUP), pool };
  }

  return { isUnrolled, turns, forEach, reduce, kernel };
}
