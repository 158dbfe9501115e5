// `npm run bench`. Progress goes to standard error, and the results to standard output.

import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import type { DeviceOptions } from "../../engine/index.ts";
import { hasRelaxedSimd } from "../../engine/wasm/module.ts";
import { type Case, KERNEL_CASES } from "../cases.ts";
import { MARKET_CASES } from "../markets.ts";
import { measure, type Measurement } from "../measure.ts";
import { openSubject } from "../subject.ts";
import { showMeasurements } from "../tables.ts";
import { checkCheckout, openCheckout } from "./checkout.ts";
import { COMMANDS, type CommandTiming, showCommands, timeCommand } from "./commands.ts";
import { gpuProbes } from "./gpu-probes.ts";
import { type Options, readOptions, select, USAGE } from "./options.ts";
import { Peaks } from "./peaks.ts";
import { offerWebGpu, openPeers } from "./peers.ts";
import { processorProbes } from "./processor-probes.ts";

const RESULTS = /(?<=<!-- results -->\n)[^]*(?=<!-- \/results -->)/;

function wasmDevices({ threads, strict = false }: Options): DeviceOptions[] {
  if (threads) return [{ backend: "wasm", threads, strict }];
  const devices = [{ threads: 1, strict }];
  if (!strict && hasRelaxedSimd()) devices.push({ threads: 1, strict: true });
  if (availableParallelism() > 1) devices.push({ threads: availableParallelism(), strict });
  return devices.map((device) => ({ backend: "wasm", ...device }));
}

async function measureOn(backend: "wasm" | "webgpu", cases: readonly Case[], options: Options): Promise<Measurement[]> {
  if (cases.length === 0) return [];
  if (backend === "webgpu") await offerWebGpu();
  const { effort, against } = options;
  const subjects = [];
  for (const device of backend === "wasm" ? wasmDevices(options) : [{ backend }]) {
    const subject = await openSubject(device, effort);
    const peaks = new Peaks(subject.gpu ? gpuProbes(subject.gpu) : processorProbes(subject.device.info));
    subjects.push({ ...subject, peaks, other: against ? await openCheckout(against, device) : undefined });
  }
  const peers = options["no-peers"] ? [] : await openPeers(backend, options.python);
  const results: Measurement[][] = [];
  for (const benchCase of cases) {
    console.error(`${backend}: ${benchCase.name}`);
    results.push(await measure(benchCase, subjects, { peers, effort }));
    for (const { peaks } of subjects) await peaks.probe(benchCase.unit);
  }
  for (const peer of peers) peer.close?.();
  for (const subject of subjects) await Promise.all([subject.dispose(), subject.other?.device.dispose()]);
  const bests = subjects.map(({ peaks }) => peaks.best);
  return results.flatMap((rows) => rows.map((row, i) => ({ ...row, peak: bests[i]![row.unit] ?? null })));
}

interface Report {
  results: Measurement[];
  commands: CommandTiming[];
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
  const all = [...KERNEL_CASES, ...MARKET_CASES];
  const chosen = select([...all, ...COMMANDS], filters);
  if (!backend) {
    const [wasm, webgpu] = [reportApart("wasm"), reportApart("webgpu")];
    return { results: [...wasm.results, ...webgpu.results], commands: [...wasm.commands, ...webgpu.commands] };
  }
  const commands = COMMANDS.filter((command) => command.backend === backend && chosen.includes(command)).map(
    (command) => timeCommand(command, against),
  );
  const cases = all.filter((benchCase) => chosen.includes(benchCase));
  return { results: await measureOn(backend, cases, options), commands };
}

async function main(options: Options): Promise<string> {
  if (options.help) return USAGE;
  const { write, against } = options;
  if (against) checkCheckout(against);
  if (write && !RESULTS.test(readFileSync(write, "utf8"))) throw new RangeError(`${write} has no "results" comments`);
  const { results, commands } = await report(options);
  const machine = { processor: cpus()[0]?.model ?? "unknown", cores: availableParallelism(), node: process.version };
  const tables = [
    `Measured on ${machine.processor}, ${machine.cores} cores, Node ${machine.node}.`,
    ...showMeasurements(results),
    ...(commands.length > 0 ? [showCommands(commands)] : []),
  ].join("\n\n");
  if (write) writeFileSync(write, readFileSync(write, "utf8").replace(RESULTS, `\n${tables}\n\n`));
  return options.json ? JSON.stringify({ machine, results, commands }, undefined, 2) : tables;
}

// The peers hold on to their devices, so the process would not end by itself.
try {
  process.stdout.write(`${await main(readOptions(process.argv.slice(2)))}\n`, () => process.exit(0));
} catch (error) {
  console.error((error as Error).message);
  process.exit(1);
}
