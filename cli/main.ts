#!/usr/bin/env node
// The command line. Every command but `price` is loaded only when it runs, so that a quick price starts quickly.

import { describe, InputError, nearest } from "../pricing/input.ts";
import { VERSION } from "../pricing/version.ts";
import { type Command, helpFor } from "./command.ts";
import { command as price } from "./commands/price.ts";
import { OUTPUT_FLAGS } from "./common-flags.ts";
import { flagOf, readArguments } from "./flags.ts";
import { formatTable } from "./format.ts";
import { enableRelaxedSimd } from "./relaxed-simd.ts";
import { Terminal } from "./terminal.ts";

const COMMANDS: Record<string, [summary: string, load: () => Promise<{ command: Command }>]> = {
  price: ["Price one trade", async () => ({ command: price })],
  train: ["Learn a policy and save it", () => import("./commands/train.ts")],
  compare: ["Value every strategy on the same paths", () => import("./commands/compare.ts")],
  reproduce: ["Run the paper's experiments, as one report", () => import("./commands/reproduce.ts")],
  audit: ["Check the numerics on this machine, or one trade's error budget", () => import("./commands/audit.ts")],
  estimate: ["Estimate a market from price history", () => import("./commands/estimate.ts")],
  book: ["Price a sheet of trades", () => import("./commands/book.ts")],
  worker: ["Price the trades that a book puts on a queue", () => import("./commands/worker.ts")],
  devices: ["List the back ends, and why any is unavailable", () => import("./commands/devices.ts")],
};

const EXIT = { failure: 1, badInput: 2, SIGINT: 130, SIGTERM: 143 };

const OVERVIEW = `Usage: passport-options COMMAND [flags]

Prices passport options: exactly where that is possible, and otherwise by learning how to trade them.

${formatTable(Object.entries(COMMANDS).map(([name, [summary]]) => [`  ${name}`, summary]))}

Run passport-options COMMAND --help for a command's flags. A file named - is standard input.`;

function print(text: string): number {
  process.stdout.write(`${text}\n`);
  return 0;
}

/** The first signal asks the work to stop and save; a later one ends the process at once. */
function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.on(name, () => {
      controller.abort(EXIT[name]);
      // One Ctrl-C can arrive twice: from the terminal, and passed on by a wrapper such as npx.
      if (Date.now() - (firstAt ??= Date.now()) > 1000) process.exit(EXIT[name]);
    });
  }
  return controller.signal;
}

function readOperand(name: string, { operand }: Command, operands: string[]): string {
  const extra = operands[operand ? 1 : 0];
  if (extra !== undefined)
    throw new InputError(`${name} takes ${operand ? "one" : "no"} file, but got ${describe(extra)}`);
  if (operand && !operand.startsWith("[") && !operands[0]) {
    throw new InputError(`${name} needs a ${operand} file: see passport-options ${name} --help`);
  }
  return operands[0] ?? "";
}

/** The library names options, but the user typed flags. */
function messageOf(error: unknown, command: Command | undefined): string {
  if (!(error instanceof Error)) return String(error);
  const field = error instanceof InputError ? error.field : undefined;
  const isFlag = field !== undefined && command !== undefined && Object.hasOwn(command.flags, field);
  return isFlag ? flagOf(field) + error.message.slice(field.length) : error.message;
}

async function main(words: string[]): Promise<number> {
  let terminal = new Terminal({});
  let command: Command | undefined;
  const signal = abortOnSignals();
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
    return (await command.run({ operand: readOperand(name, command, operands), flags, terminal, signal })) ?? 0;
  } catch (error) {
    if (signal.aborted && error === signal.reason) return (terminal.warn("Interrupted."), signal.reason as number);
    terminal.warn(`Error: ${messageOf(error, command)}`);
    return error instanceof InputError ? EXIT.badInput : EXIT.failure;
  }
}

enableRelaxedSimd();
// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") process.stderr.write(`Error: cannot write the result: ${error.message}\n`);
  process.exit(error.code === "EPIPE" ? 0 : EXIT.failure);
});
process.exitCode = await main(process.argv.slice(2));
