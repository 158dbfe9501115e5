// Times several runners against each other. They take turns, so that a change in the machine's speed reaches them all.

import { Bench } from "tinybench";
import { yieldToEventLoop } from "../engine/platform.ts";
import type { Case, Unit } from "./cases.ts";
import type { Runner } from "./work.ts";

export interface Effort {
  rounds: number;
  /** For each runner in each round. A slower runner still runs once. */
  milliseconds: number;
  signal?: AbortSignal;
}

export const USUAL_EFFORT: Effort = { rounds: 5, milliseconds: 100 };
/** Slow work stops early, once it has had both. */
const PATIENCE = { rounds: 2, milliseconds: 10_000 };

/** A browser's clock may tick only once a millisecond. So that a tick is a small error, a sample lasts this many. */
const TICKS_A_SAMPLE = 50;
/** Milliseconds. A clock that ticks faster than this can time any single run. */
const FINE_TICK = 0.002;

/** Milliseconds of work for each wait for a GPU, beside which the wait itself is short. */
const QUEUED_SAMPLE = 20;

/** The milliseconds that the clock can time well: 0 on Node. */
export function shortestSample(): number {
  function tick(): number {
    const start = performance.now();
    let now = start;
    while (now === start) now = performance.now();
    return now - start;
  }
  const finest = Math.min(...Array.from({ length: 10 }, tick));
  return finest < FINE_TICK ? 0 : TICKS_A_SAMPLE * finest;
}

/** The milliseconds of the fastest batch of so many runs, in a turn of about `time`. */
async function fastestBatch(runner: Runner, runs: number, time: number): Promise<number> {
  async function batch(): Promise<{ overriddenDuration: number | undefined }> {
    for (let run = 1; run < runs; run++) await (runner.enqueue?.() ?? runner.run());
    const own = (await runner.run()) ?? undefined;
    return { overriddenDuration: own && own * runs };
  }
  const bench = new Bench({ time, now: () => performance.now(), iterations: 1, warmup: false, throws: true });
  const { result } = (await bench.add("run", batch, { async: true }).run())[0]!;
  if (result.state !== "completed") throw new Error(`Timing ended as ${result.state}`);
  return result.latency.min;
}

/** Each runner's milliseconds for its fastest run, since noise only ever adds time. */
export async function timeInTurns(
  runners: readonly Runner[],
  { rounds, milliseconds, signal }: Effort,
): Promise<number[]> {
  const [best, runs] = [runners.map(() => Infinity), runners.map(() => 1)];
  const resolved = shortestSample();
  const deadline = performance.now() + PATIENCE.milliseconds;
  for (let round = 0; round < rounds && (round < PATIENCE.rounds || performance.now() < deadline); round++) {
    for (const [i, runner] of runners.entries()) {
      await yieldToEventLoop(); // lets a page paint, and a signal arrive
      signal?.throwIfAborted();
      const shortest = Math.max(resolved, runner.enqueue ? QUEUED_SAMPLE : 0);
      let time;
      while ((time = await fastestBatch(runner, runs[i]!, milliseconds)) < shortest) {
        runs[i] = Math.ceil(runs[i]! * Math.min((1.5 * shortest) / time, TICKS_A_SAMPLE));
      }
      best[i] = Math.min(best[i]!, time / runs[i]!);
    }
  }
  return best;
}

export async function timeOnce<Result>(action: () => Promise<Result>): Promise<[result: Result, milliseconds: number]> {
  const start = performance.now();
  const result = await action();
  return [result, performance.now() - start];
}

const PER_MILLISECOND: Record<Unit, number> = { GFLOPS: 1e6, "GB/s": 1e6, "M path-steps/s": 1e3 };

export function rateOf({ amount, unit }: Pick<Case, "amount" | "unit">, milliseconds: number): number {
  return amount / milliseconds / PER_MILLISECOND[unit];
}
