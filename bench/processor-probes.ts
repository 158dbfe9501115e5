// Probes of the processor's peak rates: WebAssembly loops whose sums stay in registers, and plain copies.

import type { DeviceInfo } from "../engine/index.ts";
import { startThread, type Thread } from "../engine/platform.ts";
import { range } from "../engine/shape.ts";
import { type Code, flatten, unsigned } from "../engine/wasm/instructions/code.ts";
import * as control from "../engine/wasm/instructions/control.ts";
import * as f32x4 from "../engine/wasm/instructions/f32x4.ts";
import * as i32 from "../engine/wasm/instructions/i32.ts";
import * as local from "../engine/wasm/instructions/local.ts";
import * as v128 from "../engine/wasm/instructions/v128.ts";
import type { Unit } from "./cases.ts";
import type { Probe, Probes } from "./peaks.ts";
import { shortestSample } from "./timing.ts";

/** A run is some tens of microseconds, so that on a busy machine some runs are still not interrupted. */
const TURNS = 2 ** 13;
/** For each level of cache, and for memory. */
const COPIED_BYTES = [2 ** 13, 2 ** 17, 2 ** 21, 2 ** 25];
const FEWEST_BYTES_A_RUN = 2 ** 21;

/** A module's function, or else some copies of so many bytes. */
interface Task {
  module?: WebAssembly.Module;
  bytes: number;
  copies: number;
}

/** The milliseconds of a task's fastest run. Threads are given its text, so it uses nothing from outside itself. */
function fastestRun({ module, bytes, copies }: Task, milliseconds: number, shortest: number): number {
  const run = module && (new WebAssembly.Instance(module).exports.run as () => void);
  const memory = new Uint8Array(2 * bytes).fill(1);
  let best = Infinity;
  for (const deadline = performance.now() + milliseconds; best === Infinity || performance.now() < deadline;) {
    const start = performance.now();
    let [runs, time] = [0, 0];
    for (; time <= shortest; runs++) {
      run?.();
      for (let i = 0; i < copies; i++) memory.copyWithin(bytes, 0, bytes);
      time = performance.now() - start;
    }
    best = Math.min(best, time / runs);
  }
  return best;
}

/** A thread answers by writing its time into shared memory. */
const THREAD = `function receive({ times, slot, args }) { times[slot] = (${String(fastestRun)})(...args); }`;

/** Local 0 counts the turns, and the vectors follow it. */
const vector = { get: (i: number) => local.get(1 + i), set: (i: number) => local.set(1 + i) };

/** A module whose `run` loads `vectors` locals, repeats `body`, and stores them. */
function moduleOf(vectors: number, body: Code): WebAssembly.Module {
  const list = (items: readonly Code[]): Code => [unsigned(items.length), items];
  const sized = (code: Code): Code => list(flatten([code]));
  const code = [
    list([
      [1, 0x7f], // i32
      [vectors, 0x7b], // v128
    ]),
    range(vectors).map((i) => [i32.constant(0), v128.load(16 * i), vector.set(i)]),
    [control.loop, body, local.get(0), i32.constant(1), i32.add, local.tee(0), i32.constant(TURNS), i32.lt],
    [control.repeatIf, control.end],
    range(vectors).map((i) => [i32.constant(0), vector.get(i), v128.store(16 * i)]),
    control.end,
  ];
  const sections: [id: number, entry: Code][] = [
    [1, [0x60, 0, 0]], // the type () → ()
    [3, 0], // a function of that type
    [5, [0, 1]], // a page of memory
    [7, [list([...new TextEncoder().encode("run")]), 0, 0]], // the export
    [10, sized(code)],
  ];
  const header = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
  const bytes = flatten([header, sections.map(([id, entry]) => [id, sized(list([entry]))])]);
  return new WebAssembly.Module(new Uint8Array(bytes));
}

/** Each loop's locals, its body, and the vector multiplications and additions in a turn. */
function loopsOf(strict: boolean): [vectors: number, body: Code, operations: number][] {
  const mulAdd = (a: Code, b: Code, c: Code): Code =>
    strict ? [a, b, f32x4.mul, c, f32x4.add] : [a, b, c, f32x4.relaxedMulAdd];
  // Vector 0 is the chains' common operand. Twelve of them are as many as x86's registers hold.
  const chains = (count: number, next: (sum: Code, i: number) => Code): Code =>
    range(count).map((i) => [next(vector.get(1 + i), i), vector.set(1 + i)]);
  const operand = vector.get(0);
  // A product's tile: eight sums, from two operands and four that are loaded in each turn.
  const load = (i: number): Code => [local.get(0), i32.constant(0xff0), i32.and, v128.load(16 * i)];
  const tile = [
    range(6).map((i) => [load(i), vector.set(9 + i)]),
    chains(8, (sum, i) => mulAdd(vector.get(9 + (i >> 2)), vector.get(11 + (i & 3)), sum)),
  ];
  return [
    [13, chains(12, (sum) => mulAdd(sum, operand, operand)), 24],
    // Some processors multiply and add in separate units.
    [13, chains(12, (sum, i) => [sum, operand, i % 2 ? f32x4.add : f32x4.mul]), 12],
    [15, tile, 16],
  ];
}

/** Every thread runs a probe at once, and their speeds are added. `reference` has no peak. */
export async function processorProbes({ backend, threads, strict }: DeviceInfo): Promise<Probes> {
  if (backend !== "wasm") return { all: [], dispose: async () => {} };
  const shortest = shortestSample();
  const others: Thread[] = [];
  let failure: string | undefined;
  // A host that refuses threads has refused the device's too.
  const refuse = (reason: string): void => void (failure = reason);
  for (let i = 1; i < threads; i++) await startThread(THREAD, refuse).then((thread) => others.push(thread), refuse);

  const probeOf = (unit: Unit, amount: number, task: Task): Probe => ({
    unit,
    async speed(milliseconds) {
      const args = [task, milliseconds, shortest] as const;
      const times = new Float32Array(new (others.length > 0 ? SharedArrayBuffer : ArrayBuffer)(4 * others.length));
      others.forEach((thread, slot) => thread.post({ times, slot, args }));
      const own = fastestRun(...args);
      while (times.includes(0) && failure === undefined) await new Promise((resolve) => setTimeout(resolve));
      return times.reduce((sum, time) => sum + (time && amount / time), amount / own);
    },
  });
  const all = [
    ...loopsOf(strict).map(([vectors, body, operations]) =>
      probeOf("GFLOPS", 4 * operations * TURNS, { module: moduleOf(vectors, body), bytes: 0, copies: 0 }),
    ),
    ...COPIED_BYTES.map((bytes) => {
      const copies = Math.ceil(FEWEST_BYTES_A_RUN / bytes);
      return probeOf("GB/s", 2 * bytes * copies, { bytes, copies });
    }),
  ];
  return { all, dispose: () => Promise.all(others.map((thread) => thread.stop())) };
}
