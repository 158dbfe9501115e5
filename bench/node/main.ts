// `npm run bench`. Progress goes to standard error, and the results to standard output.

import { spawnSync } from "node:child_process";
import type { Case } from "../cases.ts";
import type { Measurement } from "../measure.ts";
import { measureAll } from "../session.ts";
import { CASES, devicesFor, select } from "../suite.ts";
import { showMeasurements } from "../tables.ts";
import { checkCheckout, openCheckout } from "./checkout.ts";
import { COMMANDS, type CommandTiming, showCommands, timeCommand } from "./commands.ts";
import { describeMachine, showMachine } from "./machine.ts";
import { type Options, readOptions, USAGE } from "./options.ts";
import { offerWebGpu, openPeers } from "./peers.ts";
import { readSection, writeSection } from "./sections.ts";
import { type BundleSize, measureSizes, showSizes } from "./sizes.ts";

/** Chosen by a filter as a case is, and measured in the `wasm` part. */
const SIZE = { name: "size" };

async function measureOn(backend: "wasm" | "webgpu", cases: readonly Case[], options: Options): Promise<Measurement[]> {
  if (cases.length === 0) return [];
  if (backend === "webgpu") await offerWebGpu();
  const { effort, against } = options;
  const peers = options["no-peers"] ? [] : await openPeers(backend, options.python);
  const results = await measureAll(cases, await devicesFor(backend === "wasm" ? options : { backend }), {
    peers,
    effort,
    openOther: against ? (device) => openCheckout(against, device) : undefined,
    onCase: ({ name }) => console.error(`${backend}: ${name}`),
  });
  for (const peer of peers) peer.close?.();
  return results;
}

interface Report {
  results: Measurement[];
  commands: CommandTiming[];
  sizes: BundleSize[];
}

/** Each back end gets a process of its own: jax-js would carry compiled code from the first into the second. */
function reportApart(backend: string): Report {
  const args = [...process.execArgv, ...process.argv.slice(1), "--backend", backend, "--json", "--write", ""];
  const { status, stdout } = spawnSync(process.execPath, args, {
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(`Measuring ${backend} failed`);
  return JSON.parse(stdout) as Report;
}

async function report(options: Options): Promise<Report> {
  const { backend, filters, against } = options;
  const chosen = select([...CASES, ...COMMANDS, SIZE], filters);
  if (!backend) {
    const [wasm, webgpu] = [reportApart("wasm"), reportApart("webgpu")];
    const [results, commands] = [
      [...wasm.results, ...webgpu.results],
      [...wasm.commands, ...webgpu.commands],
    ];
    return { results, commands, sizes: wasm.sizes };
  }
  const commands = COMMANDS.filter((command) => command.backend === backend && chosen.includes(command)).map(
    (command) => timeCommand(command, against),
  );
  const cases = CASES.filter((benchCase) => chosen.includes(benchCase));
  const sizes = backend === "wasm" && chosen.includes(SIZE) ? measureSizes(!options["no-peers"]) : [];
  return { results: await measureOn(backend, cases, options), commands, sizes };
}

async function main(options: Options): Promise<string> {
  if (options.help) return USAGE;
  const { write, against } = options;
  if (against) checkCheckout(against);
  if (write && readSection(write, "results") === undefined) throw new RangeError(`${write} has no "results" comments`);
  const { results, commands, sizes } = await report(options);
  const machine = describeMachine();
  const tables = [
    showMachine(machine),
    ...showMeasurements(results),
    ...(commands.length > 0 ? [showCommands(commands)] : []),
    ...(sizes.length > 0 ? [showSizes(sizes)] : []),
  ].join("\n\n");
  if (write) await writeSection(write, "results", tables);
  return options.json ? JSON.stringify({ machine, results, commands, sizes }, undefined, 2) : tables;
}

// The peers hold on to their devices, so the process would not end by itself.
try {
  process.stdout.write(`${await main(readOptions(process.argv.slice(2)))}\n`, () => process.exit(0));
} catch (error) {
  console.error((error as Error).message);
  process.exit(1);
}
