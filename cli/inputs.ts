// The files that the pricing commands read.

import { FILE_LIMITS } from "../files/limits.ts";
import { sourceName } from "../files/text.ts";
import { InputError, type Trade } from "../pricing/host.ts";
import type { Policy } from "../pricing/index.ts";
import { readBytes, readJson } from "./files/read.ts";

export const TRADE_HELP = `TRADE is a JSON file, or - for standard input:

  { "market": { "assets": [{ "spot": 100, "volatility": 0.3 }] }, "contract": { "maturity": 1, "steps": 12 } }`;

/** A terminal or a pipe may never close, so Ctrl-C must not wait for it. */
export function unlessAborted<Value>(reading: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      process.stdin.destroy();
      reject(signal.reason as Error);
    };
    signal.addEventListener("abort", abort, { once: true });
    if (signal.aborted) abort();
    void reading.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Unchecked: the library checks it. */
export function readTradeFile(path: string, signal: AbortSignal): Promise<Trade> {
  return unlessAborted(readJson(path), signal) as Promise<Trade>;
}

export async function readPolicyFile(path: string, signal?: AbortSignal): Promise<Policy> {
  const reading = readBytes(path, FILE_LIMITS.policyBytes);
  const bytes = await (signal ? unlessAborted(reading, signal) : reading);
  const { loadPolicy } = await import("../pricing/index.ts");
  try {
    return loadPolicy(bytes);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.message.replace(/^policy/, `The policy in ${sourceName(path)}`));
  }
}
