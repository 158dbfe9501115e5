// The `wasm` back end: WebAssembly SIMD, with paths in the lanes and spans of paths shared among threads.

import type { Backend, DeviceInfo, DeviceStats, Executable, Graph } from "../backend.ts";
import { COUNTERS } from "../compiler/jobs.ts";
import {
  arrayTypeOf,
  describePlan,
  pad,
  type Plan,
  planProgram,
  type Segment,
  stepsOf,
  unpad,
} from "../compiler/plan.ts";
import type { Target } from "../compiler/target.ts";
import { canShareMemory, countCores, yieldToEventLoop } from "../platform.ts";
import { powerOfTwoAbove, roundUp } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { ALIGNMENT, Heap, HEAP_BYTES } from "./heap.ts";
import { hasRelaxedSimd, moduleOf } from "./module.ts";
import { type Loaded, Pool } from "./pool.ts";

/** Well inside a second-level cache. Blocks small enough for the first level lose more to each kernel's set-up. */
const SCRATCH_WORDS = 16_384;
const BLOCK_LANES = { min: 16, max: 256 };
/** In instructions: a segment worth handing over, and the total after which workers are worth starting. */
const WORTH_SHARING = { segment: 60_000, total: 20_000_000 };
/** The instructions that a thread runs before the event loop gets a turn. */
const LONGEST_TURN = 100_000_000;

function targetOf(relaxed: boolean): Target {
  return {
    codeOf: (primitive) => (relaxed && primitive.relaxedWasm) || primitive.wasm,
    // The processor overlaps the iterations of a short loop. A long one waits on its own chain of instructions.
    kernelCost: 48,
    unrolling: () => ({ rows: 4, loads: 100, product: { entries: 64, depth: 8 } }),
    isGpu: false,
    span: { min: 64, max: 16_384 },
    bank: { words: HEAP_BYTES / 4, count: 2 },
    blockOf({ span, scratchRows }) {
      const fitting = powerOfTwoAbove(SCRATCH_WORDS / Math.max(1, scratchRows));
      return Math.min(Math.max(fitting, BLOCK_LANES.min), BLOCK_LANES.max, span);
    },
  };
}

export async function openWasm(
  options: { threads: number | undefined; strict: boolean },
  stats: DeviceStats,
): Promise<Backend> {
  const wantedThreads = canShareMemory() ? (options.threads ?? (await countCores())) : 1;
  const relaxed = !options.strict && hasRelaxedSimd();
  const target = targetOf(relaxed);
  const heap = new Heap(wantedThreads > 1, stats);
  const { memory, shared } = heap;
  const threads = shared ? wantedThreads : 1;
  const adapter = relaxed ? "WebAssembly relaxed SIMD" : "WebAssembly SIMD";
  const info: DeviceInfo = { backend: "wasm", adapter, software: false, threads, strict: !relaxed, notes: [] };
  if (threads < wantedThreads) info.notes.push("The system refused shared memory, so WebAssembly runs on one thread.");
  if (heap.limit < HEAP_BYTES) info.notes.push(`The system limits WebAssembly memory to ${heap.limit / 2 ** 20} MiB.`);
  let pool: Pool | undefined;
  let [programs, shareableWork] = [0, 0];

  function loseWorker(reason: string): void {
    if (info.threads-- === threads) info.notes.push(`Worker threads could not start, so this is slower: ${reason}.`);
  }

  async function load(
    plan: Plan,
    segments: Segment[],
    base: number,
    scratch: number,
    scratchStride: number,
  ): Promise<Loaded> {
    const module = await WebAssembly.compile(moduleOf(plan, segments, { codeOf: target.codeOf, base }, shared));
    const { exports } = await WebAssembly.instantiate(module, { host: { memory } });
    return { id: programs++, module, functions: exports as Loaded["functions"], scratch, scratchStride };
  }

  async function build(graph: Graph): Promise<Executable> {
    const plan = planProgram(graph, target);
    const segments = [...new Set(plan.kernels.values())];
    const numbers = new Map(segments.map((segment, i) => [segment, i]));
    const [scratchStride = 0, sharedBytes = 0] = plan.banks.map((words) => roundUp(4 * words, ALIGNMENT));
    const bytes = sharedBytes + threads * scratchStride;
    const base = heap.take(bytes);
    const program = await load(plan, segments, base, base + sharedBytes, scratchStride).catch((error: unknown) => {
      heap.release(base);
      throw error;
    });
    const counters = COUNTERS.map(() => 0);

    function runSpans(segment: Segment, first: number, spans: number): Promise<void> | undefined {
      const number = numbers.get(segment)!;
      if (threads > 1 && spans > 1 && segment.work >= WORTH_SHARING.segment) {
        shareableWork += segment.work;
        if (pool) return (stats.submits++, pool.run(program, number, first, spans, counters));
      }
      for (let span = first; span < first + spans; span++)
        program.functions[number]!(program.scratch, span, 0, ...counters);
      return undefined;
    }

    async function runInTurns(segment: Segment, spans: number, spansPerTurn: number): Promise<void> {
      for (let first = 0; first < spans; first += spansPerTurn) {
        await runSpans(segment, first, Math.min(spansPerTurn, spans - first));
        await yieldToEventLoop();
      }
    }

    function runSegment(segment: Segment): Promise<void> | undefined {
      const spans = Math.ceil(segment.extent / segment.span);
      const spansPerTurn = 4 * threads * Math.ceil((spans * LONGEST_TURN) / (4 * segment.work));
      stats.dispatches++;
      return spans > spansPerTurn ? runInTurns(segment, spans, spansPerTurn) : runSpans(segment, 0, spans);
    }

    async function runSteps(steps: Plan["steps"]): Promise<void> {
      for (const step of steps) {
        if (step.kind === "segment") {
          const waiting = runSegment(step);
          if (waiting) await waiting;
          continue;
        }
        for (counters[step.depth] of stepsOf(step)) await runSteps(step.body);
      }
    }

    function viewOf(tensor: Tensor) {
      const port = plan.ports.get(tensor)!;
      const start = base + 4 * (port.offset + counters[0]! * port.swing);
      return { port, padded: new (arrayTypeOf(tensor))(memory.buffer, start, port.rows * port.stride) };
    }

    const workPerRun = segments.reduce((sum, { work }) => sum + work, 0);
    return {
      bytes,
      write(variable, values) {
        const { port, padded } = viewOf(variable);
        pad(port, values, padded);
      },
      async run() {
        if (!pool && threads > 1 && shareableWork + workPerRun > WORTH_SHARING.total)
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
      describe: () => describePlan(plan),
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
