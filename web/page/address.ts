// The user's inputs, and how they are written after the # of the page's address. That part is never sent to a server.

import { parseJson } from "../../files/json.ts";
import { type Entries, formatJson } from "./json.ts";

export interface Inputs {
  tab: string;
  /** How the trade is edited: "form" or "json". */
  editor: string;
  /** What to time: "quick" or "all" of the benchmark's cases, or the user's own "matmul" or "softmax". */
  cases: string;
  /** The user's WGSL, its size and its tile, as typed. Each is absent until it is changed. */
  shader?: string | undefined;
  size?: string | undefined;
  tile?: string | undefined;
  /** A trade file's text, which need not be valid. */
  trade: string;
  /** Options of `price`, unchecked. */
  settings: Entries;
}

const VIEW = { tab: "price", editor: "form", cases: "quick", shader: undefined, size: undefined, tile: undefined };
export const DEFAULT_SETTINGS: Entries = {
  method: "auto",
  backend: "auto",
  greeks: true,
  upperBound: true,
  width: undefined,
  iterations: undefined,
  paths: undefined,
  seed: undefined,
};

/** `text` as `write` gives it, if it is JSON. Otherwise it stays as it is, so that a slip is kept too. */
function rewritten(text: string, write: (value: unknown) => string): string {
  try {
    return write(parseJson(text, "The trade"));
  } catch {
    return text;
  }
}

/** Only what differs from the defaults is written. */
export function hashOf({ trade, settings, ...view }: Inputs): string {
  const defaults: Entries = { ...VIEW, ...DEFAULT_SETTINGS };
  const changed = Object.entries({ ...view, ...settings }).filter(([key, value]) => value !== defaults[key]);
  const pairs = [
    ...changed.map(([key, value]) => [key, typeof value === "string" ? value : JSON.stringify(value)]),
    ["trade", rewritten(trade, JSON.stringify)],
  ];
  return `#${new URLSearchParams(pairs).toString()}`;
}

function valueOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function inputsOf(hash: string, defaultTrade: unknown): Inputs {
  const given = new URLSearchParams(hash.slice(1));
  const read = <Values extends Entries>(defaults: Values, convert: (text: string) => unknown): Values => {
    const keys = Object.keys(defaults).filter((key) => given.has(key));
    return { ...defaults, ...Object.fromEntries(keys.map((key) => [key, convert(given.get(key)!)])) };
  };
  const trade = rewritten(given.get("trade") ?? JSON.stringify(defaultTrade), formatJson);
  return { ...read(VIEW, String), trade, settings: read(DEFAULT_SETTINGS, valueOf) };
}
