// The `wasm` back end: WebAssembly SIMD, with paths in the lanes and spans of paths shared among threads.

import type { Backend, DeviceInfo, DeviceStats, Executable, Graph } from "../backend.ts";
import { arrayTypeOf, pad, unpad } from "../compiler/ports.ts";
import type { Kernel } from "../compiler/kernels.ts";
import { Stopwatch } from "./stopwatch.ts";
import { type Plan, planProgram, type Segment, stepsOf } from "../compiler/plan.ts";
import { canShareMemory, countCores, yieldToEventLoop } from "../platform.ts";
import { roundUp, sumOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { ALIGNMENT, HEAP_BYTES } from "./layout.ts";
import { type Loaded, Pool } from "./pool.ts";
import { targetOf } from "./target.ts";
import { LONGEST_TURN, WORTH_SHARING, WORTH_STARTING } from "./tuning.ts";
import { hasRelaxedSimd, moduleOf } from "./module.ts";
import { COUNTERS } from "../compiler/jobs.ts";
import { Heap } from "./heap.ts";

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
  const heap = new Heap(wantedThreads > 1, stats);
  const { memory, shared } = heap;
  const threads = shared ? wantedThreads : 1;
  const target = targetOf(relaxed, threads);
  const adapter = relaxed ? "WebAssembly relaxed SIMD" : "WebAssembly SIMD";
  const info: DeviceInfo = { backend: "wasm", adapter, software: false, threads, strict: !relaxed, notes: [] };
  if (threads < wantedThreads) info.notes.push("The system refused shared memory, so WebAssembly runs on one thread.");
  if (heap.limit < HEAP_BYTES) info.notes.push(`The system limits WebAssembly memory to ${heap.limit / 2 ** 20} MiB.`);
  const stopwatch = new Stopwatch();
  let pool: Pool | undefined;
  let [programs, shareableWork, workThisTurn] = [0, 0, 0];

  function loseWorker(reason: string): void {
    if (info.threads-- === threads) info.notes.push(`Worker threads could not start, so this is slower: ${reason}.`);
  }

  async function load(plan: Plan<Kernel>, base: number) {
    const bytes = moduleOf(plan, { codeOf: target.codeOf, base }, shared);
    return WebAssembly.instantiate(bytes, { host: { memory, tick: stopwatch.tick } });
  }

  async function build(graph: Graph): Promise<Executable> {
    const plan = planProgram(graph, target);
    const segments = [...new Set(plan.kernels.values())];
    const numbers = new Map<Segment, number>(segments.map((segment, i) => [segment, i]));
    const [scratchStride = 0, sharedBytes = 0] = plan.banks.map((words) => roundUp(4 * words, ALIGNMENT));
    const bytes = sharedBytes + threads * scratchStride;
    const base = heap.take(bytes);
    const { module, instance } = await load(plan, base).catch((error: unknown) => {
      heap.release(base);
      throw error;
    });
    const functions = instance.exports as Loaded["functions"];
    const program = { id: programs++, module, functions, scratch: base + sharedBytes, scratchStride };
    const counters = COUNTERS.map(() => 0);

    function runHere(segment: Segment, first: number, spans: number, isTimed = false): undefined {
      const runSpan = functions[numbers.get(segment)!]!;
      for (let span = first; span < first + spans; span++) runSpan(program.scratch, span, Number(isTimed), ...counters);
    }

    function runSpans(segment: Segment, first: number, spans: number): Promise<void> | undefined {
      if (threads > 1 && spans > 1 && segment.work >= WORTH_SHARING) {
        shareableWork += segment.work;
        if (pool) return (stats.submits++, pool.run(program, numbers.get(segment)!, first, spans, counters));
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

    const workPerRun = sumOf(segments, ({ work }) => work);
    return {
      bytes,
      write(variable, values) {
        const { port, padded } = viewOf(variable);
        pad(port, values, padded);
      },
      async run() {
        if (!pool && threads > 1 && shareableWork + workPerRun > WORTH_STARTING)
          pool = await Pool.start(threads - 1, memory, COUNTERS.length, loseWorker);
        pool?.check();
        await runSteps(plan.steps);
        counters[0]! ^= 1;
      },
      async read(tensors, into = []) {
        pool?.check();
        return tensors.map((tensor, i) => {
          const [{ port, padded }, Type] = [viewOf(tensor), arrayTypeOf(tensor)];
          return unpad(port, padded, into[i] instanceof Type ? into[i] : new Type(tensor.size));
        });
      },
      plan,
      async profile() {
        const timed: typeof runSpans = (...part) => runHere(...part, true);
        const times = await stopwatch.time(plan.kernels.size, () => runSteps(plan.steps, timed));
        return [...plan.kernels.keys()].map(({ label }, i) => ({ name: label, milliseconds: times[i]! }));
      },
      dispose() {
        pool?.forget(program.id);
        heap.release(base);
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
