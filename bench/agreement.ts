// Whether two libraries have done the same work.

import { Tally } from "../pricing/host.ts";
import type { Runner, Work } from "./work.ts";

/** An Adam step shows in the loss of the run after it, and its moments in the one after that. */
const FURTHER_RUNS: Partial<Record<Work["kind"], number>> = { train: 2, attention: 2, a2c: 100, "a2c-tuned": 100 };
const TOLERANCE = { rounding: 1e-4, standardErrors: 5 };

/** Throws unless `actual` is `expected`, to within rounding or, for an estimate, to within its noise. */
export function checkAgreement(work: Work, who: string, actual: ArrayLike<number>, expected: ArrayLike<number>): void {
  if (actual.length !== expected.length) throw new Error(`${who} gave ${actual.length} values, not ${expected.length}`);
  let largest = 0;
  for (let i = 0; i < expected.length; i++) largest = Math.max(largest, Math.abs(expected[i]!));
  const limit =
    "paths" in work ? TOLERANCE.standardErrors * Math.hypot(actual[1]!, expected[1]!) : TOLERANCE.rounding * largest;
  for (let i = 0; i < expected.length; i++) {
    if (Math.abs(actual[i]! - expected[i]!) <= limit) continue;
    throw new Error(`${who} gave ${actual[i]} at ${i}, more than ${limit} from our ${expected[i]}`);
  }
}

/** What every library must give after its first run: the values, or for a market a mean and its standard error. */
export async function resultOf(work: Work, runner: Runner): Promise<ArrayLike<number>> {
  if (work.kind === "simulate") {
    const [mean, meanSquare] = Array.from(await runner.read(), (total) => total / work.paths) as [number, number];
    return [mean, Math.sqrt((meanSquare - mean ** 2) / (work.paths - 1))];
  }
  if (work.kind === "simulate-tuned") return [(await runner.read())[0]!, work.deviation / Math.sqrt(work.paths)];
  const furtherRuns = FURTHER_RUNS[work.kind];
  if (!furtherRuns) return runner.read();
  const tally = new Tally();
  while (tally.count < furtherRuns) {
    await runner.run();
    tally.add(await runner.read());
  }
  return "paths" in work ? [tally.mean, tally.standardError] : runner.read();
}
