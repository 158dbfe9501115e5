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

export const ROUNDS = { min: 1, max: 1000, integer: true };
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

/** The milliseconds of one run. Noise only ever adds time, so the fastest is the steadiest figure. */
export interface Times {
  milliseconds: number;
  median: number;
  quartiles: [lower: number, upper: number];
}

function timesOf(samples: readonly number[]): Times {
  const sorted = Float64Array.from(samples).sort();
  /** Between the two nearest samples, since a slow kernel has few. */
  function at(share: number): number {
    const place = share * (sorted.length - 1);
    const below = sorted[Math.floor(place)]!;
    return below + (place % 1) * (sorted[Math.ceil(place)]! - below);
  }
  return { milliseconds: at(0), median: at(0.5), quartiles: [at(0.25), at(0.75)] };
}

/** The milliseconds of each batch of so many runs in a turn of about `time`, the fastest first. */
async function timeBatches(runner: Runner, runs: number, time: number): Promise<readonly number[]> {
  async function batch(): Promise<{ overriddenDuration: number | undefined }> {
    for (let run = 1; run < runs; run++) await (runner.enqueue?.() ?? runner.run());
    const own = (await runner.run()) ?? undefined;
    return { overriddenDuration: own && own * runs };
  }
  const bench = new Bench({
    time,
    now: () => performance.now(),
    iterations: 1,
    warmup: false,
    throws: true,
    retainSamples: true,
  });
  const { result } = (await bench.add("run", batch, { async: true }).run())[0]!;
  if (result.state !== "completed") throw new Error(`Timing ended as ${result.state}`);
  return result.latency.samples!;
}

export async function timeInTurns(
  runners: readonly Runner[],
  { rounds, milliseconds, signal }: Effort,
): Promise<Times[]> {
  const [samples, runs] = [runners.map((): number[] => []), runners.map(() => 1)];
  const resolved = shortestSample();
  const deadline = performance.now() + PATIENCE.milliseconds;
  for (let round = 0; round < rounds && (round < PATIENCE.rounds || performance.now() < deadline); round++) {
    for (const [i, runner] of runners.entries()) {
      await yieldToEventLoop(); // lets a page paint, and a signal arrive
      signal?.throwIfAborted();
      const shortest = Math.max(resolved, runner.enqueue ? QUEUED_SAMPLE : 0);
      let times;
      while ((times = await timeBatches(runner, runs[i]!, milliseconds))[0]! < shortest) {
        runs[i] = Math.ceil(runs[i]! * Math.min((1.5 * shortest) / times[0]!, TICKS_A_SAMPLE));
      }
      for (const time of times) samples[i]!.push(time / runs[i]!);
    }
  }
  return samples.map(timesOf);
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
