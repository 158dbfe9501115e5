// What a command is, and its help.

import type { OUTPUT_FLAGS } from "./common-flags.ts";
import { flagOf, type Flags, type FlagValues } from "./flags.ts";
import { formatTable } from "./format.ts";
import type { Terminal } from "./terminal.ts";

export interface Invocation<Known extends Flags> {
  /** Empty if the command takes none, or it was optional and left out. */
  operand: string;
  /** All of them, for a command that takes several. */
  operands: string[];
  /** Without the output flags, which `terminal` obeys. */
  flags: FlagValues<Known>;
  terminal: Terminal;
  /** Aborts on Ctrl-C, SIGTERM or SIGHUP, and when standard output is lost. */
  signal: AbortSignal;
}

export interface Command<Known extends Flags = Flags> {
  /** Such as `TRADE`, `[TRADE]` if it is optional, or `FILE…` if there may be several. */
  operand?: string;
  /** Printed in the help, below the usage. */
  description: string;
  flags: Known;
  /** Resolves with the exit code, if that is not 0. */
  run(invocation: Invocation<Known>): Promise<number | void>;
}

export function defineCommand<const Known extends Flags>(command: Command<Known>): Command {
  return command as unknown as Command;
}

export function helpFor(name: string, command: Command, outputFlags: typeof OUTPUT_FLAGS): string {
  const flags: Flags = { ...command.flags, ...outputFlags };
  const rows = Object.entries(flags).map(([option, { value = "", help }]) => [`  ${flagOf(option)} ${value}`, help]);
  const usage = ["Usage: passport-options", name, command.operand, "[flags]"].filter(Boolean).join(" ");
  return `${usage}\n\n${command.description}\n\n${formatTable(rows)}`;
}
