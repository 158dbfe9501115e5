import type { Measurement } from "../../bench/measure.ts";
import { describeMachine, showMachine } from "../../bench/node/machine.ts";
import { measureAll } from "../../bench/session.ts";
import { CASES, devicesFor, FILTER_HELP, select } from "../../bench/suite.ts";
import { showMeasurements } from "../../bench/tables.ts";
import { USUAL_EFFORT } from "../../bench/timing.ts";
import { type BackendName, openDevice } from "../../engine/index.ts";
import { readNumber, readOptions, RUN_CHECKS, type RunOptions } from "../../pricing/host.ts";
import { defineCommand } from "../command.ts";
import type { Terminal } from "../terminal.ts";
import { waitFor } from "../waiting.ts";

async function backendsFound(terminal: Terminal): Promise<BackendName[]> {
  try {
    await (await openDevice({ backend: "webgpu" })).dispose();
    return ["wasm", "webgpu"];
  } catch (error) {
    terminal.note(`webgpu is not measured: ${(error as Error).message}.`);
    return ["wasm"];
  }
}

export const command = defineCommand({
  operand: "[FILTER…]",
  description: `Times the engine's kernels and simulations on every back end found, against the measured peak. All the cases take
some minutes. ${FILTER_HELP}

${CASES.map(({ name }) => name)
  .join(", ")
  .replace(/(.{1,118})(?: |$)/g, "  $1\n")
  .trimEnd()}`,
  flags: {
    backend: { type: "text", value: "NAME", help: "Only this one: auto, webgpu, wasm or reference" },
    threads: { type: "number", value: "N", help: "Threads for wasm (default: 1, and then one a core)" },
    strict: { type: "switch", help: "Only wasm with no relaxed SIMD (default: both ways, on one thread)" },
    rounds: { type: "number", value: "N", help: `Turns of 0.1 s for each case (default ${USUAL_EFFORT.rounds})` },
  },
  async run({ operands, flags: { rounds = USUAL_EFFORT.rounds, ...flags }, terminal, signal }) {
    const { backend: named, threads, strict } = readOptions(flags as RunOptions, RUN_CHECKS);
    const effort = {
      ...USUAL_EFFORT,
      rounds: readNumber(rounds, "rounds", { min: 1, max: 1000, integer: true }),
      signal,
    };
    const cases = select(CASES, operands);
    const results: Measurement[] = [];
    for (const backend of named ? [named] : strict ? (["wasm"] as const) : await backendsFound(terminal)) {
      const measuring = measureAll(cases, await devicesFor({ backend, threads, strict }), {
        effort,
        onCase: ({ name }, mark) => terminal.status(`Timing ${name} on ${backend}`, { stage: backend, mark }),
      });
      results.push(...(await waitFor(measuring, terminal, signal)));
    }
    const machine = describeMachine();
    terminal.result({ machine, results }, () => [showMachine(machine), ...showMeasurements(results)].join("\n\n"));
  },
});
