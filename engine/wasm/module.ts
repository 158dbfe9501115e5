// Assembles a plan into a WebAssembly module: a function for each kernel, and an exported one for each segment that
// takes one span of lanes through it, block by block.

import { type Environment, Writer } from "./writer.ts";
import type { Kernel } from "../compiler/kernels.ts";
import type { Plan, Segment } from "../compiler/plan.ts";
import { COUNTERS } from "../compiler/jobs.ts";
import { range, sumOf } from "../shape.ts";
import { type Code, flatten, unsigned } from "./instructions/code.ts";
import * as control from "./instructions/control.ts";
import * as f32x4 from "./instructions/f32x4.ts";
import * as i32 from "./instructions/i32.ts";
import * as local from "./instructions/local.ts";
import * as v128 from "./instructions/v128.ts";
import { writeKernel } from "./kernels.ts";
import {
  COUNT_PARAMETER,
  FIRST_KERNEL,
  FIRST_PARAMETER,
  MOST_PAGES,
  PARAMETERS,
  SCRATCH_PARAMETER,
  TICK,
} from "./layout.ts";

const TYPE = { i32: 0x7f, v128: 0x7b };
const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

/** A module may have a million bytes, so its parts are copied whole, and not flattened again at every level. */
export function joined(parts: readonly ArrayLike<number>[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(sumOf(parts, ({ length }) => length));
  let end = 0;
  for (const part of parts) bytes.set(part, (end += part.length) - part.length);
  return bytes;
}

const list = (items: readonly Code[]): Code => [unsigned(items.length), items];
const name = (text: string): Code => list([...new TextEncoder().encode(text)]);
export const sized = (...parts: ArrayLike<number>[]): Uint8Array =>
  joined([unsigned(sumOf(parts, ({ length }) => length)), ...parts]);

/** The first functions have `labels`, which profilers show. The others are exported, by their number among those. */
function assemble(
  functions: readonly Pick<Writer, "code" | "locals">[],
  labels: readonly string[],
  shared: boolean,
): Uint8Array<ArrayBuffer> {
  const signatureOf = (parameters: number): Code => [0x60, list(range(parameters).fill(TYPE.i32)), list([])];
  const memory = [name("host"), name("memory"), 2, shared ? 3 : 1, 1, unsigned(MOST_PAGES)];
  const exported = range(functions.length - labels.length).map((i) => [
    name(`${i}`),
    0,
    unsigned(FIRST_KERNEL + labels.length + i),
  ]);
  const bodies = functions.map(({ code, locals }) =>
    sized(flatten([list(locals.map((type) => [1, TYPE[type]]))]), code, [control.end]),
  );
  const section = (id: number, ...content: Code[]): Uint8Array => joined([[id], sized(flatten(content))]);
  const functionNames = list(labels.map((label, i) => [unsigned(FIRST_KERNEL + i), name(label)]));
  return joined([
    HEADER,
    section(1, list([signatureOf(PARAMETERS), signatureOf(1)])), // types
    section(2, list([memory, [name("host"), name("tick"), 0, 1]])), // imports
    section(3, list(functions.map(() => 0))), // each function's type
    section(7, list(exported)), // exports
    [10], // code
    sized(unsigned(bodies.length), joined(bodies)),
    section(0, name("name"), 1, list(flatten([functionNames]))), // the functions' names
  ]);
}

export function hasRelaxedSimd(): boolean {
  const drop = 0x1a;
  const code = flatten([range(3).map(() => v128.splat(0)), f32x4.relaxedMulAdd, drop]);
  return WebAssembly.validate(assemble([{ code, locals: [] }], [], false));
}

function writeSegment(
  { extent, block, span, body }: Segment,
  numbers: ReadonlyMap<unknown, number>,
  writer: Writer,
): void {
  const [start, length, first, count] = range(4).map(() => writer.newLocal("i32")) as [number, number, number, number];
  /** Sets `target` to what is left from `from` up to `end`, or to `most` if that is less. */
  function setLeft(target: number, from: Code, end: Code, most: number): void {
    const isLess = [local.get(target), i32.constant(most), i32.lt];
    writer.write(end, from, i32.sub, local.tee(target), i32.constant(most), isLess, control.select, local.set(target));
  }
  const counters = COUNTERS.map((counter) => local.get(writer.integer(counter)));

  function writeSteps(steps: Segment["body"]): void {
    for (const step of steps) {
      if (step.kind !== "repeat") {
        const number = numbers.get(step)!;
        writer.write([SCRATCH_PARAMETER, first, count].map(local.get), counters, control.call(FIRST_KERNEL + number));
        writer.when(local.get(COUNT_PARAMETER), () => writer.write(i32.constant(number), control.call(TICK)));
        continue;
      }
      const turn = `turn${step.depth}`;
      writer.loop(turn, i32.constant(step.steps), 1, () => {
        const done = local.get(writer.integer(turn));
        writer.write(
          step.reverse ? [i32.constant(step.steps - 1), done, i32.sub] : done,
          local.set(writer.integer(COUNTERS[step.depth]!)),
        );
        writeSteps(step.body);
      });
    }
  }

  writer.write(local.get(FIRST_PARAMETER), i32.constant(span), i32.mul, local.set(start));
  setLeft(length, local.get(start), i32.constant(extent), span);
  writer.loop("offset", local.get(length), block, () => {
    const offset = local.get(writer.integer("offset"));
    writer.write(local.get(start), offset, i32.add, local.set(first));
    setLeft(count, offset, local.get(length), block);
    writeSteps(body);
  });
}

/** Export number i is segment i. Its second argument is the number of a span, and its third says whether to tick. */
export function moduleOf(
  { kernels, segments, algebra }: Plan<Kernel>,
  environment: Environment,
  shared: boolean,
): Uint8Array<ArrayBuffer> {
  const written = (write: (writer: Writer) => void): Writer => {
    const writer = new Writer(environment);
    write(writer);
    return writer;
  };
  const numbers = new Map([...kernels.keys()].map((kernel, i) => [kernel, i]));
  const functions = [
    ...[...kernels].map(([kernel, segment]) => written((writer) => writeKernel(kernel, segment, writer, algebra))),
    ...segments.map((segment) => written((writer) => writeSegment(segment, numbers, writer))),
  ];
  return assemble(
    functions,
    [...numbers].map(([{ label }, i]) => `kernel ${i}: ${label}`),
    shared,
  );
}
