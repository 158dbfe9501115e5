// JSON with errors that say where. `JSON.parse` often gives no position, and lets the last of two equal keys win in
// silence, so a scanner checks the text first and `JSON.parse` only builds the value.

import { describe, InputError } from "../pricing/host.ts";
import { FILE_LIMITS } from "./limits.ts";
import { locate } from "./text.ts";

const SPACE = /[ \t\r\n]*/y;
const SCALAR = /(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)(?![\w.%])/y;
/** Anything but a control character, a quote or a backslash; or one escape. */
const STRING_PART = /[ !#-[\]-\uffff]+|\\["\\/bfnrt]|\\u[\da-fA-F]{4}/y;
const WORD = /[^\s,:[\]{}]{1,41}|[^]/y;

/** Advice for the usual slips, by the text at which the scanner stopped. */
const HINTS = [
  [/^(\/[/*]|#)/, "JSON has no comments"],
  [/^['‘’“”]/, 'use straight double quotes (")'],
  [/^-?[\d.]+%/, "write a percentage as a fraction, 0.2 for 20%"],
  [/^```/, "remove the code fence"],
] as const;

class Scanner {
  readonly #text: string;
  readonly #name: string;
  #at = 0;

  constructor(text: string, name: string) {
    this.#text = text;
    this.#name = name;
  }

  check(): void {
    this.#value(0);
    if (this.#peek() !== undefined) this.#expected("nothing more");
  }

  #fail(problem: string, at = this.#at): never {
    throw new InputError(`${this.#name}, ${locate(this.#text, at)}: ${problem}`);
  }

  #expected(what: string): never {
    const start = this.#at;
    if (!this.#skip(WORD)) this.#fail(`expected ${what}, but the text ends`);
    const word = this.#text.slice(start, this.#at);
    const found = /^\s$/.test(word)
      ? `the character U+${word.charCodeAt(0).toString(16).padStart(4, "0")}`
      : describe(word);
    const hint = HINTS.find(([pattern]) => pattern.test(word));
    this.#fail(`expected ${what}, found ${found}${hint ? `; ${hint[1]}` : ""}`, start);
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    const matched = pattern.test(this.#text);
    if (matched) this.#at = pattern.lastIndex;
    return matched;
  }

  /** Moves to the next character that is not a space, and returns it. */
  #peek(): string | undefined {
    this.#skip(SPACE);
    return this.#text[this.#at];
  }

  #take(character: string): boolean {
    const found = this.#peek() === character;
    if (found) this.#at++;
    return found;
  }

  #value(depth: number): void {
    if (depth > FILE_LIMITS.jsonDepth) this.#fail(`the nesting is deeper than the limit of ${FILE_LIMITS.jsonDepth}`);
    if (this.#take("[")) {
      this.#entries("]", () => this.#value(depth + 1));
    } else if (this.#take("{")) {
      const keys = new Set<string>();
      this.#entries("}", () => this.#member(keys, depth + 1));
    } else if (this.#take('"')) {
      this.#restOfString();
    } else if (!this.#skip(SCALAR)) {
      this.#expected("a value");
    }
  }

  #entries(close: string, entry: () => void): void {
    if (this.#take(close)) return;
    for (entry(); !this.#take(close); entry()) {
      const comma = this.#at;
      if (!this.#take(",")) this.#expected(`"," or "${close}"`);
      if (this.#peek() === close) this.#fail(`remove the comma before "${close}"`, comma);
    }
  }

  #member(keys: Set<string>, depth: number): void {
    if (!this.#take('"')) this.#expected("a key in double quotes");
    const start = this.#at - 1;
    this.#restOfString();
    const key: string = JSON.parse(this.#text.slice(start, this.#at));
    if (keys.has(key)) this.#fail(`the key ${describe(key)} is repeated`, start);
    keys.add(key);
    if (!this.#take(":")) this.#expected('":"');
    this.#value(depth);
  }

  #restOfString(): void {
    while (this.#skip(STRING_PART));
    if (this.#text[this.#at] === "\\") this.#fail("a backslash inside quotes must be doubled");
    if (this.#text[this.#at] !== '"') this.#expected("a closing quote");
    this.#at++;
  }
}

/** `name` says in messages where the text came from. */
export function parseJson(text: string, name: string): unknown {
  new Scanner(text, name).check();
  return JSON.parse(text);
}
