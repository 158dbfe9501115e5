import { access } from "node:fs/promises";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { compareWithBaseline, readBaseline } from "../../bench/baseline.ts";
import type { BenchmarkOptions, Kernel } from "../../bench/index.ts";
import { LARGE_CASE } from "../../bench/cases.ts";
import type { Measurement } from "../../bench/measure.ts";
import { describeMachine, showMachine } from "../../bench/node/machine.ts";
import { measureAll } from "../../bench/session.ts";
import { CASES, devicesFor, FILTER_HELP, select } from "../../bench/suite.ts";
import { showMeasurements } from "../../bench/tables.ts";
import { type Effort, ROUNDS, USUAL_EFFORT } from "../../bench/timing.ts";
import { openDevice } from "../../engine/index.ts";
import { InputError, readNumber, readOptions, RUN_CHECKS, type RunOptions } from "../../pricing/host.ts";
import { benchPage } from "../../web/bench-report.ts";
import { defineCommand } from "../command.ts";
import { checkDistinct, checkWritable } from "../files/atomic.ts";
import { fileFailure } from "../files/failure.ts";
import { readJson } from "../files/read.ts";
import { writePage } from "../files/keep.ts";
import type { Terminal } from "../terminal.ts";
import { waitFor } from "../waiting.ts";

/** The back ends to measure, and whether one of them is a hardware GPU. */
async function backendsFor({ backend, strict }: RunOptions, terminal: Terminal) {
  try {
    const device = await openDevice({ backend: backend ?? (strict ? "wasm" : "webgpu") });
    await device.dispose();
    const { backend: found, software } = device.info;
    const backends = new Set(backend ? [backend] : (["wasm", found] as const));
    return { backends, hasGpu: found === "webgpu" && !software };
  } catch (error) {
    if (backend) throw error;
    terminal.note(`webgpu is not measured: ${(error as Error).message}.`);
    return { backends: ["wasm"] as const, hasGpu: false };
  }
}

/** Measures once, on one back end. */
type Measure = (backend: BackendChoice, hasGpu: boolean) => Promise<Measurement[]>;
type BackendChoice = NonNullable<RunOptions["backend"]>;

function builtInCases(filters: string[], options: RunOptions, effort: Effort, terminal: Terminal): Measure {
  const chosen = select([...CASES, LARGE_CASE], filters);
  const isAskedFor = chosen.length === 1 || filters.includes(LARGE_CASE.name);
  return async (backend, hasGpu) => {
    const cases = chosen.filter(
      (benchCase) => benchCase !== LARGE_CASE || isAskedFor || (hasGpu && backend !== "wasm"),
    );
    return measureAll(cases, await devicesFor({ ...options, backend }), {
      effort,
      onCase: ({ name }, mark) => terminal.status(`Timing ${name} on ${backend}`, { stage: backend, mark }),
    });
  };
}

/** The module's tensors belong to the copy of the library that it imports, so that copy times them. */
async function usersKernels(path: string, options: BenchmarkOptions, terminal: Terminal): Promise<Measure> {
  await access(path).catch((error: unknown) => Promise.reject(fileFailure(error, "read", path)));
  const url = pathToFileURL(path);
  const { default: kernels } = (await import(url.href)) as { default?: Kernel | Kernel[] };
  if (!kernels) throw new InputError(`${path} must export a kernel, or a list of them, by default`);
  const library = pathToFileURL(createRequire(url).resolve("passport-options/bench"));
  const { benchmark } = (await import(library.href)) as typeof import("../../bench/index.ts");
  return (backend) => {
    terminal.status(`Timing ${path} on ${backend}`, { stage: backend, mark: 0 });
    return benchmark([kernels].flat(), { ...options, backend });
  };
}

export const command = defineCommand({
  operand: "[FILTER… | FILE.js]",
  description: `Times the engine's kernels and simulations on every back end found, against the measured peak. All the cases take
some minutes. ${FILTER_HELP}
With FILE.js, it times the kernels that this module exports by default, in turns.
${LARGE_CASE.name} runs only on a hardware GPU, unless it is named.

${CASES.map(({ name }) => name)
  .join(", ")
  .replace(/(.{1,118})(?: |$)/g, "  $1\n")
  .trimEnd()}`,
  flags: {
    backend: { type: "text", value: "NAME", help: "Only this one: auto, webgpu, wasm or reference" },
    threads: {
      type: "number",
      value: "N",
      help: "Threads for wasm (default: 1, and then one a core; for a file, one a core)",
    },
    strict: { type: "switch", help: "Only wasm with no relaxed SIMD (default: both ways, on one thread)" },
    report: { type: "text", value: "FILE", help: "Also write the results as a self-contained HTML page" },
    baseline: {
      type: "text",
      value: "FILE.json",
      help: "Exit with 1 if a case is slower than in this output of --json",
    },
    rounds: { type: "number", value: "N", help: "The turns that each case takes" },
  },
  async run({ operands, flags: { rounds, report, baseline, ...flags }, terminal, signal }) {
    const options = readOptions(flags as RunOptions, RUN_CHECKS);
    if (rounds !== undefined) readNumber(rounds, "rounds", ROUNDS);
    const file = operands.find((operand) => /\.[cm]?[jt]s$/i.test(operand));
    if (file && operands.length > 1) throw new InputError("bench takes one file, and no filter beside it");
    const saved = baseline === undefined ? undefined : readBaseline(await readJson(baseline));
    if (report !== undefined) {
      await checkDistinct(report, [file ?? "", baseline ?? ""]);
      await checkWritable(report);
    }
    const measureOn = file
      ? await usersKernels(file, { ...options, rounds, signal }, terminal)
      : builtInCases(operands, options, { ...USUAL_EFFORT, ...(rounds && { rounds }), signal }, terminal);
    const { backends, hasGpu } = await backendsFor(options, terminal);
    async function measure(): Promise<Measurement[]> {
      const rows: Measurement[] = [];
      for (const backend of backends) rows.push(...(await waitFor(measureOn(backend, hasGpu), terminal, signal)));
      return rows;
    }
    const { results, slower, notes } = saved
      ? await compareWithBaseline(saved, measure)
      : { results: await measure(), slower: [], notes: [] };

    const machine = describeMachine();
    terminal.result({ machine, results }, () => [showMachine(machine), ...showMeasurements(results)].join("\n\n"));
    for (const sentence of [...notes, ...slower]) terminal.warn(sentence);
    if (report !== undefined) await writePage(report, benchPage({ machine, results }, showMachine(machine)), terminal);
    return slower.length > 0 ? 1 : 0;
  },
});
