// The benchmark, a case at a time, so that the page can show each result as it comes.

import { measure, type Measurement, type Subject } from "../../../bench/measure.ts";
import { openSubject } from "../../../bench/subject.ts";
import { CASES, select } from "../../../bench/suite.ts";
import { USUAL_EFFORT } from "../../../bench/timing.ts";
import type { BackendName } from "../../../engine/index.ts";

export interface BenchmarkRequest {
  /** The processor's is first. */
  backends: BackendName[];
  /** Empty for every case. */
  names: string[];
}

export interface BenchmarkNews {
  /** A row for each case on each back end. */
  results: Measurement[];
  /** Why any case lacks rows, in sentences. */
  failures: string[];
  /** The case that is being timed, until all are done. */
  next?: string;
  fraction: number;
}

export async function benchmark({ backends, names }: BenchmarkRequest, tell: (news: BenchmarkNews) => void) {
  const subjects: Subject[] = [];
  for (const backend of backends) subjects.push(await openSubject({ backend }, USUAL_EFFORT));
  const cases = select(CASES, names);
  const known: Pick<BenchmarkNews, "results" | "failures"> = { results: [], failures: [] };
  for (const [i, benchCase] of cases.entries()) {
    tell({ ...known, next: benchCase.name, fraction: i / cases.length });
    try {
      known.results.push(...(await measure(benchCase, subjects)));
    } catch (error) {
      known.failures.push(`${benchCase.name} failed: ${(error as Error).message}.`);
      // If that was the GPU's fault, the processor's time can still be had.
      if (subjects.length > 1) known.results.push(...(await measure(benchCase, subjects.slice(0, 1)).catch(() => [])));
    }
  }
  tell({ ...known, fraction: 1 });
}
