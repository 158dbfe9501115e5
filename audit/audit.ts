// The audit of a machine: every section of checks, on every back end that can be opened.

import { type BackendName, type Device, openDevice } from "../engine/index.ts";
import { yieldToEventLoop } from "../engine/platform.ts";
import { InputError, readOptions, RUN_CHECKS, type RunOptions } from "../pricing/host.ts";
import { type Check, type Context, type Finding, judge, type Section } from "./check.ts";
import { auditCompiler } from "./compiler/index.ts";
import { auditGenerator } from "./generator.ts";
import { auditGradients } from "./gradients.ts";
import { auditKernels } from "./kernels.ts";
import { auditLosses } from "./losses.ts";
import { auditPrices } from "./prices.ts";
import { auditPrimitives } from "./primitives.ts";
import { type AuditReport, reportOf } from "./report.ts";
import { auditSimulator } from "./simulator.ts";

const SECTIONS = {
  primitives: auditPrimitives,
  kernels: auditKernels,
  gradients: auditGradients,
  compiler: auditCompiler,
  generator: auditGenerator,
  simulator: auditSimulator,
  losses: auditLosses,
  prices: auditPrices,
} satisfies Record<string, Section>;

type SectionName = keyof typeof SECTIONS;
export const SECTION_NAMES = Object.keys(SECTIONS) as SectionName[];

/** With no `backend` or `device`, every back end that can be opened is audited. */
export interface AuditOptions extends Pick<
  RunOptions,
  "backend" | "threads" | "strict" | "gpuDevice" | "device" | "seed" | "signal"
> {
  /** The default is all of them. */
  sections?: readonly SectionName[];
  /** Called as each check is made. */
  onCheck?: (check: Check) => void;
}

function readAuditOptions(given: AuditOptions): AuditOptions {
  const { backend, threads, strict, gpuDevice, device, seed, signal, onProgress } = RUN_CHECKS;
  const areSections = (value: unknown): boolean =>
    Array.isArray(value) && value.length > 0 && value.every((name) => SECTION_NAMES.includes(name));
  const sections = [`a list from ${SECTION_NAMES.join(", ")}`, areSections] as const;
  return readOptions(given, {
    backend,
    threads,
    strict,
    gpuDevice,
    device,
    seed,
    signal,
    sections,
    onCheck: onProgress,
  });
}

/** A section that cannot finish has not passed. The others still run. */
async function* findingsOf(section: SectionName, context: Context): AsyncIterable<Finding> {
  try {
    yield* SECTIONS[section](context);
  } catch (error) {
    context.signal?.throwIfAborted();
    const [reason, detail] = ["A check that cannot run has not passed.", (error as Error).message];
    yield { name: "the section runs to its end", measured: 1, limit: 0, unit: "errors", reason, detail };
  }
}

async function auditDevice(device: Device, options: AuditOptions & { seed: number }): Promise<Check[]> {
  const { sections = SECTION_NAMES, seed, signal, onCheck } = options;
  const context = { device, reference: await openDevice({ backend: "reference" }), seed, signal };
  const checks: Check[] = [];
  for (const section of SECTION_NAMES.filter((name) => sections.includes(name))) {
    for await (const finding of findingsOf(section, context)) {
      checks.push(judge(section, device.info.backend, finding));
      onCheck?.(checks.at(-1)!);
      await yieldToEventLoop();
      signal?.throwIfAborted();
    }
  }
  return checks;
}

/** A back end that was asked for must open. Of those merely looked for, only WebGPU may be missing. */
async function openDevices({ backend, threads, strict, gpuDevice }: AuditOptions, notes: string[]): Promise<Device[]> {
  const open = (name: BackendName | "auto") => openDevice({ backend: name, threads, strict, gpuDevice });
  if (backend) return [await open(backend)];
  const devices = [await open("wasm"), await open("reference")];
  try {
    return [await open("webgpu"), ...devices];
  } catch (error) {
    notes.push(`webgpu was not audited: ${(error as Error).message}.`);
    return devices;
  }
}

/** Checks the numerics on this machine. A failed check is in the report, and is not an error. */
export async function audit(given: AuditOptions = {}): Promise<AuditReport> {
  const started = performance.now();
  const { seed = 1, ...options } = readAuditOptions(given);
  options.signal?.throwIfAborted();
  const notes: string[] = [];
  const devices = options.device ? [options.device] : await openDevices(options, notes);
  // Together, because the CPU's checks can run while shaders compile.
  const runs = devices.map((device) => auditDevice(device, { ...options, seed }));
  await Promise.allSettled(runs);
  if (!options.device) await Promise.all(devices.map((device) => device.dispose()));

  const checks = (await Promise.all(runs)).flat();
  if (checks.length === 0) throw new InputError("check other back ends against reference, not reference", "sections");
  const seconds = Math.round(performance.now() - started) / 1000;
  return reportOf({ seed, seconds, devices: devices.map(({ info }) => info), notes, checks });
}
