// The `wasm` back end: WebAssembly SIMD, with paths in the lanes and spans of paths shared among threads.

import type { Backend, DeviceInfo, DeviceStats, Executable, Graph, KernelTime } from "../backend.ts";
import { type Plan, planProgram, type Segment, stepsOf } from "../compiler/plan.ts";
import { arrayTypeOf, pad, unpad } from "../compiler/ports.ts";
import { canShareMemory, countCores, yieldToEventLoop } from "../platform.ts";
import { roundUp, sumOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { ALIGNMENT, HEAP_BYTES } from "./layout.ts";
import { type Loaded, type Pool, startPool } from "./pool.ts";
import { targetOf } from "./target.ts";
import { LONGEST_TURN, WORTH_SHARING, WORTH_STARTING } from "./tuning.ts";
import { hasRelaxedSimd, moduleOf } from "./module.ts";
import { COUNTERS } from "../compiler/jobs.ts";
import { heapOf } from "./heap.ts";

const FORBIDDEN = "WebAssembly may not be compiled here: allow 'wasm-unsafe-eval', or use exportProgram";

export function checkThreads(threads: number | undefined): void {
  if (threads !== undefined && !(Number.isInteger(threads) && threads >= 1)) {
    throw new RangeError(`threads must be a whole number from 1, not ${threads}`);
  }
}

export async function openWasm(
  options: { threads?: number | undefined; strict?: boolean },
  stats: DeviceStats,
): Promise<Backend> {
  checkThreads(options.threads);
  const wantedThreads = canShareMemory() ? (options.threads ?? (await countCores())) : 1;
  const relaxed = !options.strict && hasRelaxedSimd();
  const { memory, shared, limit, take, release } = heapOf(wantedThreads > 1, stats);
  const threads = shared ? wantedThreads : 1;
  const target = targetOf(relaxed, threads);
  const adapter = relaxed ? "WebAssembly relaxed SIMD" : "WebAssembly SIMD";
  const info: DeviceInfo = { backend: "wasm", adapter, software: false, threads, strict: !relaxed, notes: [] };
  if (threads < wantedThreads) info.notes.push("The system refused shared memory, so WebAssembly runs on one thread.");
  if (limit < HEAP_BYTES) info.notes.push(`The system limits WebAssembly memory to ${limit / 2 ** 20} MiB.`);
  let pool: Pool | undefined;
  let [programs, shareableWork, workThisTurn] = [0, 0, 0];

  function loseWorker(reason: string): void {
    if (info.threads-- === threads) info.notes.push(`Worker threads could not start, so this is slower: ${reason}.`);
  }

  async function build(graph: Graph): Promise<Executable> {
    const plan = planProgram(graph, target);
    const [scratchStride = 0, sharedBytes = 0] = plan.banks.map((words) => roundUp(4 * words, ALIGNMENT));
    const bytes = sharedBytes + threads * scratchStride;
    const base = take(bytes);
    let [times, lastTick] = [[] as KernelTime[], 0];
    /** Kernels take turns on each block, so a timed run ticks after each. A second reading takes off what one costs. */
    function tick(kernel: number): void {
      const end = performance.now();
      const next = performance.now();
      times[kernel]!.milliseconds += end - lastTick - (next - end);
      lastTick = next;
    }
    const code = moduleOf(plan, { codeOf: target.codeOf, base }, shared);
    const { module, instance } = await WebAssembly.instantiate(code, { host: { memory, tick } }).catch(
      (error: Error) => {
        release(base);
        // Hosts differ in the type of their error, but all that forbid compiling say so in such words.
        throw /allow|policy|csp/i.test(error.message) ? new Error(FORBIDDEN) : error;
      },
    );
    const functions = instance.exports as Loaded["functions"];
    const program = { id: programs++, module, functions, scratch: base + sharedBytes, scratchStride };
    const counters = COUNTERS.map(() => 0);

    function runHere(segment: Segment, first: number, spans: number, isTimed = false): undefined {
      const runSpan = functions[segment.number]!;
      for (let span = first; span < first + spans; span++) runSpan(program.scratch, span, Number(isTimed), ...counters);
    }

    function runSpans(segment: Segment, first: number, spans: number): Promise<void> | undefined {
      if (threads > 1 && spans > 1 && segment.work >= WORTH_SHARING) {
        shareableWork += segment.work;
        if (pool) return (stats.submits++, pool.run(program, segment.number, first, spans, counters));
      }
      return runHere(segment, first, spans);
    }

    async function runSteps(steps: Plan["steps"], run = runSpans): Promise<void> {
      for (const step of steps) {
        if (step.kind === "repeat") {
          for (counters[step.depth] of stepsOf(step)) await runSteps(step.body, run);
          continue;
        }
        const spans = Math.ceil(step.extent / step.span);
        const most = 4 * threads * Math.ceil((spans * LONGEST_TURN) / (4 * step.work));
        stats.dispatches++;
        for (let first = 0; first < spans; first += most) {
          const count = Math.min(most, spans - first);
          const waiting = run(step, first, count);
          if (waiting) await waiting;
          workThisTurn += (step.work * count) / spans / threads;
          if (workThisTurn < LONGEST_TURN) continue;
          workThisTurn = 0;
          await yieldToEventLoop();
        }
      }
    }

    function viewOf(tensor: Tensor) {
      const port = plan.ports.get(tensor)!;
      const start = base + 4 * (port.offset + counters[0]! * port.swing);
      return { port, padded: new (arrayTypeOf(tensor))(memory.buffer, start, port.rows * port.stride) };
    }

    const workPerRun = sumOf(plan.segments, ({ work }) => work);
    return {
      bytes,
      write(variable, values) {
        const { port, padded } = viewOf(variable);
        pad(port, values, padded);
      },
      async run() {
        if (!pool && threads > 1 && shareableWork + workPerRun > WORTH_STARTING)
          pool = await startPool(threads - 1, memory, loseWorker);
        pool?.check();
        await runSteps(plan.steps);
        counters[0]! ^= 1;
      },
      async read(tensors, into = []) {
        pool?.check();
        return tensors.map((tensor, i) => {
          const { port, padded } = viewOf(tensor);
          const Type = arrayTypeOf(tensor);
          return unpad(port, padded, into[i] instanceof Type ? into[i] : new Type(tensor.size));
        });
      },
      plan,
      async profile() {
        times = [...plan.kernels.keys()].map(({ label }) => ({ name: label, milliseconds: 0 }));
        lastTick = performance.now();
        await runSteps(plan.steps, (...part) => runHere(...part, true));
        return times;
      },
      dispose() {
        pool?.forget(program.id);
        release(base);
      },
    };
  }

  return {
    info,
    build,
    finish: async () => pool?.check(),
    dispose: async () => pool?.stop(),
  };
}
