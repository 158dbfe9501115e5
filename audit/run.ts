// Runs sections of checks on devices, and gathers what they find.

import { type Device, openDevice } from "../engine/index.ts";
import { yieldToEventLoop } from "../engine/platform.ts";
import type { Check, Finding, Section } from "./check.ts";

export interface RunOptions {
  seed: number;
  signal?: AbortSignal;
  onCheck?: (check: Check) => void;
}

/** A section that cannot finish has not passed. The others still run. */
async function* guarded(findings: AsyncIterable<Finding>, signal: AbortSignal | undefined): AsyncIterable<Finding> {
  try {
    yield* findings;
  } catch (error) {
    signal?.throwIfAborted();
    const detail = error instanceof Error ? error.message : String(error);
    yield {
      name: "runs to its end",
      measured: 1,
      limit: 0,
      unit: "errors",
      reason: "A check that cannot run has not passed.",
      detail,
    };
  }
}

export async function runSections(
  device: Device,
  sections: Record<string, Section>,
  { seed, signal, onCheck }: RunOptions,
): Promise<Check[]> {
  const reference = await openDevice({ backend: "reference" });
  const checks: Check[] = [];
  for (const [section, run] of Object.entries(sections)) {
    for await (const { name, measured, limit, ...rest } of guarded(run({ device, reference, seed, signal }), signal)) {
      checks.push({ section, name, backend: device.info.backend, measured, limit, passed: measured <= limit, ...rest });
      onCheck?.(checks.at(-1)!);
      await yieldToEventLoop();
      signal?.throwIfAborted();
    }
  }
  return checks;
}
