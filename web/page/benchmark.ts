// The kernel benchmark, on a browser's clock. That ticks as seldom as once a millisecond, so runs are timed in batches.

import { type Case, KERNEL_CASES } from "../../bench/cases.ts";
import { measure, type Measurement, type Subject } from "../../bench/measure.ts";
import { openSubject } from "../../bench/subject.ts";
import type { BackendName } from "../../engine/index.ts";

export interface BenchmarkNews {
  measured: Measurement[];
  /** The case that is being timed, until all are done. */
  next?: string;
  fraction: number;
}

const GLANCE = { rounds: 1, milliseconds: 10 };
const BATCH = { milliseconds: 20, mostRuns: 1000 };

function batched(single: Case, runs: number): Case {
  const setUp: Case["setUp"] = () => ({
    async prepare(device) {
      const runner = await single.setUp().prepare(device);
      async function run(): Promise<void> {
        for (let i = 0; i < runs; i++) await runner.run();
      }
      return { ...runner, run };
    },
  });
  return { ...single, setUp, amount: single.amount * runs };
}

async function measureFinely(benchCase: Case, subject: Subject): Promise<Measurement> {
  const [rough] = await measure(benchCase, [subject], { effort: GLANCE });
  const runs = Math.min(Math.ceil(BATCH.milliseconds / rough!.milliseconds), BATCH.mostRuns);
  const { milliseconds, gpuMilliseconds, rate } = (await measure(batched(benchCase, runs), [subject]))[0]!;
  return {
    ...rough!,
    rate,
    milliseconds: milliseconds / runs,
    gpuMilliseconds: gpuMilliseconds && gpuMilliseconds / runs,
  };
}

export async function benchmark(backend: BackendName, tell: (news: BenchmarkNews) => void): Promise<void> {
  const { device, timeOnGpu } = await openSubject({ backend }, GLANCE);
  const measured: Measurement[] = [];
  for (const benchCase of KERNEL_CASES) {
    tell({ measured, next: benchCase.name, fraction: measured.length / KERNEL_CASES.length });
    measured.push(await measureFinely(benchCase, { device, timeOnGpu }));
  }
  tell({ measured, fraction: 1 });
}
