// JSON with errors that say where. `JSON.parse` often gives no position, and lets the last of two equal keys win.

import { printParseErrorCode, visit } from "jsonc-parser";
import { describe, InputError } from "../pricing/host.ts";
import { FILE_LIMITS } from "./limits.ts";
import { locate } from "./text.ts";

/** Advice for the usual slips, by the text at the fault. */
const HINTS = [
  [/^(\/[/*]|#)/, "JSON has no comments"],
  [/^['‘’“”]/, 'use straight double quotes (")'],
  [/^%/, "write a percentage as a fraction, 0.2 for 20%"],
  [/^```/, "remove the code fence"],
  [/^[\]}]/, "a comma before it may be the cause"],
  [/^\s/, "it starts with a space that is not a plain one"],
  [/^".*\\/, "a backslash inside quotes must be doubled"],
] as const;

/** `name` says in messages where the text came from. */
export function parseJson(text: string, name: string): unknown {
  /** Those of each object or list that is open. */
  const keys: Set<string>[] = [];
  function fail(offset: number, problem: string): never {
    throw new InputError(`${name}, ${locate(text, offset)}: ${problem}`);
  }
  function open(offset: number): void {
    const most = FILE_LIMITS.jsonDepth;
    if (keys.push(new Set()) > most) fail(offset, `the nesting is deeper than the limit of ${most}`);
  }
  function onObjectProperty(key: string, offset: number): void {
    if (keys.at(-1)!.has(key)) fail(offset, `the key ${describe(key)} is repeated`);
    keys.at(-1)!.add(key);
  }
  function onError(code: number, offset: number, length: number): void {
    const problem = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&");
    const found = text.slice(offset, offset + length);
    const hint = HINTS.find(([pattern]) => pattern.test(found))?.[1];
    fail(offset, `${problem.toLowerCase()} at ${found ? describe(found) : "the end"}${hint ? `; ${hint}` : ""}`);
  }
  const close = (): void => void keys.pop();
  const nesting = { onObjectBegin: open, onArrayBegin: open, onObjectEnd: close, onArrayEnd: close };
  visit(text, { ...nesting, onObjectProperty, onError }, { disallowComments: true });
  return JSON.parse(text);
}
