// Measures cases on some devices, from opening them to closing them, and gives each result its device's peak.

import type { Device, DeviceOptions } from "../engine/index.ts";
import { getOrCreate } from "../engine/graph.ts";
import type { Case } from "./cases.ts";
import { gpuProbes } from "./gpu-probes.ts";
import { measure, type Measurement, type MeasureOptions, type Subject } from "./measure.ts";
import { type Peaks, probe } from "./peaks.ts";
import { processorProbes } from "./processor-probes.ts";
import { openSubject, type SubjectOptions } from "./subject.ts";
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

/** Those of the devices that callers keep open. */
const knownPeaks = new WeakMap<Device, Peaks>();

/** A row for each case on each device. The cases of an inner list are timed in turns with each other. */
export async function measureAll(
  batches: readonly (Case | readonly Case[])[],
  devices: readonly SubjectOptions[],
  { openOther, onCase, ...options }: SessionOptions = {},
): Promise<Measurement[]> {
  const held: { dispose(): Promise<unknown> }[] = [];
  try {
    const subjects = [];
    for (const given of devices) {
      const subject = await openSubject(given, options.effort ?? USUAL_EFFORT);
      held.push(subject);
      const probes = subject.gpu ? gpuProbes(subject.gpu) : await processorProbes(subject.device.info);
      held.push(probes);
      const other = await openOther?.(given);
      if (other) held.push(other.device);
      const peaks: Peaks = getOrCreate(knownPeaks as Map<Device, Peaks>, given.device ?? subject.device, () => ({}));
      subjects.push({ ...subject, probes, peaks, known: { ...peaks }, other });
    }
    const rows: [Measurement, Peaks][] = [];
    for (const [done, batch] of batches.entries()) {
      const cases = [batch].flat();
      onCase?.(cases[0]!, done / batches.length);
      const measured = await measure(cases, subjects, options);
      for (const [i, row] of measured.entries()) {
        const isMeaningful = !cases[Math.floor(i / subjects.length)]!.isAmountGuessed;
        rows.push([row, isMeaningful ? subjects[i % subjects.length]!.peaks : {}]);
      }
      const units = new Set(cases.flatMap(({ unit, isAmountGuessed }) => (isAmountGuessed ? [] : unit)));
      for (const { probes, peaks, known } of subjects) {
        for (const unit of units) if (!known[unit]) await probe(probes, unit, peaks);
      }
    }
    return rows.map(([row, peaks]) => withPeak(row, peaks[row.unit]));
  } finally {
    for (const resource of held.toReversed()) await resource.dispose();
  }
}
