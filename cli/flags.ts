// Reading a command's flags. A flag `--batch-size` is the library's option `batchSize`, which checks its value.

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
  const flags: Record<string, unknown> = {};
  const operands: string[] = [];
  const queue = [...words];
  for (let word = queue.shift(); word !== undefined; word = queue.shift()) {
    if (word === "--") return { operands: operands.concat(queue), flags: flags as FlagValues<Known> };
    if (word === "-" || !word.startsWith("-")) operands.push(word);
    else {
      const [typed = "", attached] = word.split(/=(.*)/s);
      const negated = attached === undefined ? names.get(typed.replace(/^--no-/, "--")) : undefined;
      const name = names.get(typed) ?? (negated && known[negated]!.type === "switch" ? negated : undefined);
      if (name === undefined) {
        const guess = nearest(typed, [...names.keys()])!;
        const hint = resembles(typed, guess) ? `did you mean ${guess}?` : "--help lists them";
        throw new InputError(`There is no flag ${describe(typed)}; ${hint}`);
      }
      if (name in flags) throw new InputError("is given twice", flagOf(name));
      const flag = known[name]!;
      const text = attached ?? (flag.type === "switch" ? String(names.has(typed)) : queue.shift());
      if (text === undefined || (attached === undefined && text.startsWith("--"))) {
        throw new InputError(`needs a value: ${typed} ${flag.value}`, typed);
      }
      flags[name] = readValue(flag, text, typed);
    }
  }
  return { operands, flags: flags as FlagValues<Known> };
}
