// The kernel benchmark, a case at a time, so that the page can show each result as it comes.

import { KERNEL_CASES } from "../../bench/cases.ts";
import { measure, type Measurement } from "../../bench/measure.ts";
import { openSubject } from "../../bench/subject.ts";
import { USUAL_EFFORT } from "../../bench/timing.ts";
import type { BackendName } from "../../engine/index.ts";

export interface BenchmarkNews {
  measured: Measurement[];
  /** The case that is being timed, until all are done. */
  next?: string;
  fraction: number;
}

export async function benchmark(backend: BackendName, tell: (news: BenchmarkNews) => void): Promise<void> {
  const subject = await openSubject({ backend }, USUAL_EFFORT);
  const measured: Measurement[] = [];
  for (const benchCase of KERNEL_CASES) {
    tell({ measured, next: benchCase.name, fraction: measured.length / KERNEL_CASES.length });
    measured.push(...(await measure(benchCase, [subject])));
  }
  tell({ measured, fraction: 1 });
}
