#!/usr/bin/env node
// The command line. Every command but `price` is loaded only when it runs, so that a quick price starts quickly.

import { describe, InputError, nearest, VERSION } from "../pricing/host.ts";
import { type Command, helpFor } from "./command.ts";
import { command as price } from "./commands/price.ts";
import { OUTPUT_FLAGS } from "./common-flags.ts";
import { flagOf, readArguments } from "./flags.ts";
import { formatTable } from "./format.ts";
import { abortOnSignals, surviveHangUp } from "./signals.ts";
import { Terminal } from "./terminal.ts";
import { enableRelaxedSimd, optimiseLater } from "./v8-flags.ts";

const COMMANDS: Record<string, [summary: string, load: () => Promise<{ command: Command }>]> = {
  price: ["Price one trade", async () => ({ command: price })],
  scenarios: [
    "Price one trade under shocks to its spots, volatilities and date",
    () => import("./commands/scenarios.ts"),
  ],
  paths: ["Play the strategy, and give its paths, payoffs and exposure", () => import("./commands/paths.ts")],
  train: ["Learn a policy and save it", () => import("./commands/train.ts")],
  export: ["Write a policy as a module that needs no library", () => import("./commands/export.ts")],
  compare: ["Value every strategy on the same paths", () => import("./commands/compare.ts")],
  reproduce: ["Run the paper's experiments, as one report", () => import("./commands/reproduce.ts")],
  audit: ["Check the numerics on this machine, or one trade's error budget", () => import("./commands/audit.ts")],
  bench: ["Time the engine's kernels, or your own, on this machine", () => import("./commands/bench.ts")],
  estimate: ["Estimate a market from price history", () => import("./commands/estimate.ts")],
  serve: ["Serve the browser page on this machine", () => import("./commands/serve.ts")],
  book: ["Price a sheet of trades", () => import("./commands/book.ts")],
  worker: ["Price the trades that a book puts on a queue", () => import("./commands/worker.ts")],
  devices: ["List the back ends, and why any is unavailable", () => import("./commands/devices.ts")],
};

const EXIT = { failure: 1, badInput: 2 };

const OVERVIEW = `Usage: passport-options COMMAND [flags]

Prices passport options: exactly where that is possible, and otherwise by learning how to trade them.

${formatTable(Object.entries(COMMANDS).map(([name, [summary]]) => [`  ${name}`, summary]))}

Run passport-options COMMAND --help for a command's flags. A file named - is standard input.`;

function print(text: string): number {
  process.stdout.write(`${text}\n`);
  return 0;
}

/** Work goes on without standard error. Without standard output it stops, but saves what it has as after a signal. */
function abortOnLostOutput(controller: AbortController): void {
  process.stderr.on("error", () => {});
  process.stdout.on("error", () => {});
  process.stdout.once("error", (error: NodeJS.ErrnoException) => {
    controller.abort(0);
    // A reader that has seen enough, such as `head`, is no failure.
    if (error.code === "EPIPE") return;
    process.stderr.write(`Error: cannot write the result: ${error.message}\n`);
    process.exitCode = EXIT.failure;
  });
}

function checkOperands(name: string, { operand }: Command, operands: string[]): void {
  const extra = operand?.includes("…") ? undefined : operands[operand ? 1 : 0];
  if (extra !== undefined)
    throw new InputError(`${name} takes ${operand ? "one" : "no"} file, but got ${describe(extra)}`);
  if (operand && !operand.startsWith("[") && !operands[0]) {
    throw new InputError(`${name} needs a ${operand.replace("…", "")} file: see passport-options ${name} --help`);
  }
}

/** The library names options, but the user typed flags. */
function messageOf(error: unknown, command: Command | undefined): string {
  if (!(error instanceof Error)) return String(error);
  const field = error instanceof InputError ? error.field : undefined;
  const isFlag = field !== undefined && command !== undefined && Object.hasOwn(command.flags, field);
  return isFlag ? flagOf(field) + error.message.slice(field.length) : error.message;
}

async function main(words: string[], signal: AbortSignal): Promise<number> {
  let terminal = new Terminal({});
  let command: Command | undefined;
  try {
    const [name = "", ...rest] = words[0] === "help" && words[1] ? [words[1], "--help"] : words;
    if (name === "--version") return print(VERSION);
    if (["--help", "-h", "help"].includes(name)) return print(OVERVIEW);
    if (name === "") return (process.stderr.write(`${OVERVIEW}\n`), EXIT.badInput);
    if (!Object.hasOwn(COMMANDS, name)) {
      const hint = name.startsWith("-")
        ? "flags come after it"
        : `did you mean ${nearest(name, Object.keys(COMMANDS))}?`;
      throw new InputError(`${describe(name)} is not a command; ${hint}`);
    }
    ({ command } = await COMMANDS[name]![1]());
    if (rest.includes("--help") || rest.includes("-h")) return print(helpFor(name, command, OUTPUT_FLAGS));
    const { operands, flags: given } = readArguments(rest, { ...command.flags, ...OUTPUT_FLAGS });
    const { json, quiet, version, help: _, ...flags } = given;
    if (version) return print(VERSION);
    terminal = new Terminal({ json, quiet });
    checkOperands(name, command, operands);
    return (await command.run({ operand: operands[0] ?? "", operands, flags, terminal, signal })) ?? 0;
  } catch (error) {
    if (signal.aborted && error === signal.reason) {
      if (error !== 0) terminal.warn("Interrupted.");
      return error as number;
    }
    terminal.warn(`Error: ${messageOf(error, command)}`);
    // A user's module may bring another copy of the library, and so of the class.
    return (error as Error | undefined)?.name === "InputError" ? EXIT.badInput : EXIT.failure;
  }
}

surviveHangUp();
const controller = new AbortController();
abortOnSignals(controller);
abortOnLostOutput(controller);
// Last, since a change of flags makes Node compile afresh those of its own modules that load after it.
enableRelaxedSimd();
optimiseLater();
const exitCode = await main(process.argv.slice(2), controller.signal);
process.exitCode ??= exitCode;
