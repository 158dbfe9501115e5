// Measures cases on some devices, from opening them to closing them, and gives each result its device's peak.

import type { DeviceOptions } from "../engine/index.ts";
import type { Case } from "./cases.ts";
import { gpuProbes } from "./gpu-probes.ts";
import { measure, type Measurement, type MeasureOptions, type Subject } from "./measure.ts";
import { Peaks } from "./peaks.ts";
import { processorProbes } from "./processor-probes.ts";
import { openSubject } from "./subject.ts";
import { USUAL_EFFORT } from "./timing.ts";

export interface SessionOptions extends MeasureOptions {
  /** Opens the same device in another checkout. */
  openOther?: ((device: DeviceOptions) => Promise<Subject["other"]>) | undefined;
  /** Called as each case starts. */
  onCase?: (benchCase: Case, fraction: number) => void;
}

/** A probe that is interrupted falls a little short of the true peak. */
const SUSPICIOUS_SHARE = 1.5;

function withPeak(row: Measurement, peak: number | undefined): Measurement {
  if (peak === undefined) return row;
  const share = row.rate / peak;
  const note = "The rate is far above the peak: the work is overstated, or the outputs do not need all of it.";
  return { ...row, peak, share, notes: share > SUSPICIOUS_SHARE ? [...row.notes, note] : row.notes };
}

/** A row for each case on each device. */
export async function measureAll(
  cases: readonly Case[],
  devices: readonly DeviceOptions[],
  { openOther, onCase, ...options }: SessionOptions = {},
): Promise<Measurement[]> {
  const held: { dispose(): Promise<unknown> }[] = [];
  try {
    const subjects = [];
    for (const device of devices) {
      const subject = await openSubject(device, options.effort ?? USUAL_EFFORT);
      held.push(subject);
      const peaks = new Peaks(subject.gpu ? gpuProbes(subject.gpu) : await processorProbes(subject.device.info));
      held.push(peaks);
      const other = await openOther?.(device);
      if (other) held.push(other.device);
      subjects.push({ ...subject, peaks, other });
    }
    const results: Measurement[][] = [];
    for (const benchCase of cases) {
      onCase?.(benchCase, results.length / cases.length);
      results.push(await measure(benchCase, subjects, options));
      for (const { peaks } of subjects) await peaks.probe(benchCase.unit);
    }
    const bests = subjects.map(({ peaks }) => peaks.best);
    return results.flatMap((rows) => rows.map((row, i) => withPeak(row, bests[i]![row.unit])));
  } finally {
    for (const resource of held.toReversed()) await resource.dispose();
  }
}
