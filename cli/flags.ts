// Reading a command's flags. A flag `--batch-size` is the library's option `batchSize`, which checks its value.

import { parseArgs } from "node:util";
import { describe, InputError, nearest, resembles } from "../pricing/host.ts";

export interface Flag {
  /** A switch also takes `--no-name`. Lists are separated by commas. */
  type: "switch" | "number" | "text" | "numbers" | "list";
  /** What a switch may be set to beside true and false, as in `--name=word`. */
  word?: string;
  /** What stands for the value in the help. */
  value?: string;
  help: string;
}

export type Flags = Record<string, Flag>;

interface ValueOf {
  switch: boolean;
  number: number;
  text: string;
  numbers: number[];
  list: string[];
}

export type FlagValues<Known extends Flags> = {
  [Name in keyof Known]?: ValueOf[Known[Name]["type"]] | (Known[Name] extends { word: infer Word } ? Word : never);
};

export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function readNumber(text: string, flag: string): number {
  if (/^[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) return Number(text.replaceAll("_", ""));
  throw new InputError(`must be a number, not ${describe(text)}`, flag);
}

function readValue({ type, word }: Flag, text: string, flag: string): unknown {
  const items = text === "" ? [] : text.split(",").map((item) => item.trim());
  if (type === "number") return readNumber(text, flag);
  if (type === "numbers") return items.map((item) => readNumber(item, flag));
  if (type !== "switch") return type === "list" ? items : text;
  if (text === "true" || text === "false") return text === "true";
  if (text === word) return word;
  throw new InputError(`takes no value${word ? ` other than ${word}` : ""}, but was given ${describe(text)}`, flag);
}

export function readArguments<Known extends Flags>(
  words: readonly string[],
  known: Known,
): { operands: string[]; flags: FlagValues<Known> } {
  const names = new Map(Object.keys(known).map((name) => [flagOf(name), name]));
  const valued = [...names].filter(([, name]) => known[name]!.type !== "switch");
  const options = Object.fromEntries(valued.map(([flag]) => [flag.slice(2), { type: "string" as const }]));
  // Strict parsing would refuse a negative number, and could not suggest a flag.
  const { positionals, tokens } = parseArgs({ args: [...words], options, strict: false, tokens: true });
  const flags: Record<string, unknown> = {};
  for (const { rawName, value, inlineValue, index } of tokens.filter((token) => token.kind === "option")) {
    const negated = value === undefined ? names.get(rawName.replace(/^--no-/, "--")) : undefined;
    const name = names.get(rawName) ?? (negated && known[negated]!.type === "switch" ? negated : undefined);
    if (name === undefined) {
      const typed = words[index]!.split("=")[0]!;
      const guess = nearest(typed, [...names.keys()])!;
      const hint = resembles(typed, guess) ? `did you mean ${guess}?` : "--help lists them";
      throw new InputError(`There is no flag ${describe(typed)}; ${hint}`);
    }
    if (name in flags) throw new InputError("is given twice", flagOf(name));
    const flag = known[name]!;
    const text = value ?? (flag.type === "switch" ? String(names.has(rawName)) : undefined);
    if (text === undefined || (!inlineValue && text.startsWith("--"))) {
      throw new InputError(`needs a value: ${rawName} ${flag.value}`, rawName);
    }
    flags[name] = readValue(flag, text, rawName);
  }
  return { operands: positionals, flags: flags as FlagValues<Known> };
}
