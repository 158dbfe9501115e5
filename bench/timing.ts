// Times several runners against each other. They take turns, so that a change in the machine's speed reaches them all.

import { Bench } from "tinybench";
import type { Runner } from "./work.ts";

export interface Effort {
  rounds: number;
  /** For each runner in each round. A slower runner still runs once. */
  milliseconds: number;
  signal?: AbortSignal;
}

export const USUAL_EFFORT: Effort = { rounds: 5, milliseconds: 100 };
/** Slow work stops early, once it has had both. */
const PATIENCE = { rounds: 2, milliseconds: 20_000 };

/** Each runner's milliseconds for its fastest run, since noise only ever adds time. */
export async function timeInTurns(
  runners: readonly Runner[],
  { rounds, milliseconds, signal }: Effort,
): Promise<number[]> {
  const best = runners.map(() => Infinity);
  const deadline = performance.now() + PATIENCE.milliseconds;
  for (let round = 0; round < rounds && (round < PATIENCE.rounds || performance.now() < deadline); round++) {
    for (const [i, runner] of runners.entries()) {
      await new Promise((resolve) => setTimeout(resolve)); // lets a page paint, and a signal arrive
      signal?.throwIfAborted();
      const bench = new Bench({ time: milliseconds, iterations: 1, warmup: false, throws: true });
      bench.add("run", async () => ({ overriddenDuration: (await runner.run()) ?? undefined }), { async: true });
      const { result } = (await bench.run())[0]!;
      if (result.state !== "completed") throw new Error(`Timing ended as ${result.state}`);
      best[i] = Math.min(best[i]!, result.latency.min);
    }
  }
  return best;
}

export async function timeOnce<Result>(action: () => Promise<Result>): Promise<[result: Result, milliseconds: number]> {
  const start = performance.now();
  const result = await action();
  return [result, performance.now() - start];
}
