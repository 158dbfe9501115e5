// The audit of a machine: every section, on every back end that can be opened.

import { type BackendName, type DeviceInfo, type DeviceOptions, openDevice } from "../engine/index.ts";
import type { Check } from "./check.ts";
import { auditGenerator } from "./generator.ts";
import { auditGradients } from "./gradients.ts";
import { auditKernels } from "./kernels.ts";
import { auditPrimitives } from "./primitives.ts";
import { type RunOptions, runSections } from "./run.ts";

export const SECTIONS = {
  primitives: auditPrimitives,
  kernels: auditKernels,
  gradients: auditGradients,
  generator: auditGenerator,
};

export interface AuditOptions extends Omit<DeviceOptions, "check">, Partial<RunOptions> {}

export interface AuditReport {
  passed: boolean;
  devices: DeviceInfo[];
  checks: Check[];
}

export async function audit({ seed = 1, ...options }: AuditOptions = {}): Promise<AuditReport> {
  const backends: (BackendName | "auto")[] = options.backend ? [options.backend] : ["reference", "wasm"];
  const [devices, checks]: [DeviceInfo[], Check[]] = [[], []];
  for (const backend of backends) {
    const device = await openDevice({ ...options, backend });
    devices.push(device.info);
    checks.push(...(await runSections(device, SECTIONS, { ...options, seed }).finally(() => device.dispose())));
  }
  return { passed: checks.every((check) => check.passed), devices, checks };
}
