import { LARGE_CASE } from "../../bench/cases.ts";
import type { Measurement } from "../../bench/measure.ts";
import { describeMachine, showMachine } from "../../bench/node/machine.ts";
import { measureAll } from "../../bench/session.ts";
import { CASES, devicesFor, FILTER_HELP, select } from "../../bench/suite.ts";
import { showMeasurements } from "../../bench/tables.ts";
import { USUAL_EFFORT } from "../../bench/timing.ts";
import { openDevice } from "../../engine/index.ts";
import { readNumber, readOptions, RUN_CHECKS, type RunOptions } from "../../pricing/host.ts";
import { benchPage } from "../../web/bench-report.ts";
import { defineCommand } from "../command.ts";
import { checkWritable } from "../files/atomic.ts";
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

export const command = defineCommand({
  operand: "[FILTER…]",
  description: `Times the engine's kernels and simulations on every back end found, against the measured peak. All the cases take
some minutes. ${FILTER_HELP}
${LARGE_CASE.name} runs only on a hardware GPU, unless it is named.

${CASES.map(({ name }) => name)
  .join(", ")
  .replace(/(.{1,118})(?: |$)/g, "  $1\n")
  .trimEnd()}`,
  flags: {
    backend: { type: "text", value: "NAME", help: "Only this one: auto, webgpu, wasm or reference" },
    threads: { type: "number", value: "N", help: "Threads for wasm (default: 1, and then one a core)" },
    strict: { type: "switch", help: "Only wasm with no relaxed SIMD (default: both ways, on one thread)" },
    report: { type: "text", value: "FILE", help: "Also write the results as a self-contained HTML page" },
    rounds: { type: "number", value: "N", help: `Turns of 0.1 s for each case (default ${USUAL_EFFORT.rounds})` },
  },
  async run({ operands, flags: { rounds = USUAL_EFFORT.rounds, report, ...flags }, terminal, signal }) {
    const options = readOptions(flags as RunOptions, RUN_CHECKS);
    const { threads, strict } = options;
    const effort = {
      ...USUAL_EFFORT,
      rounds: readNumber(rounds, "rounds", { min: 1, max: 1000, integer: true }),
      signal,
    };
    const chosen = select([...CASES, LARGE_CASE], operands);
    if (report !== undefined) await checkWritable(report);
    const { backends, hasGpu } = await backendsFor(options, terminal);
    const results: Measurement[] = [];
    for (const backend of backends) {
      const takesLarge = (hasGpu && backend !== "wasm") || operands.includes(LARGE_CASE.name);
      const cases = chosen.filter((benchCase) => benchCase !== LARGE_CASE || takesLarge);
      const measuring = measureAll(cases, await devicesFor({ backend, threads, strict }), {
        effort,
        onCase: ({ name }, mark) => terminal.status(`Timing ${name} on ${backend}`, { stage: backend, mark }),
      });
      results.push(...(await waitFor(measuring, terminal, signal)));
    }
    const machine = describeMachine();
    terminal.result({ machine, results }, () => [showMachine(machine), ...showMeasurements(results)].join("\n\n"));
    if (report !== undefined) await writePage(report, benchPage({ machine, results }, showMachine(machine)), terminal);
  },
});
