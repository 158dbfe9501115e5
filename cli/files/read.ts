// Reading a user's file, or standard input.

import { statSync } from "node:fs";
import { open, readFile, stat } from "node:fs/promises";
import { parseJson } from "../../files/json.ts";
import { FILE_LIMITS } from "../../files/limits.ts";
import { namingFile, sourceName, textOf } from "../../files/text.ts";
import { InputError } from "../../pricing/host.ts";
import { withoutSignalHandlers } from "../signals.ts";
import { fileFailure } from "./failure.ts";

/** An ordinary file comes in one piece, which spares a quick command the loading of streams. */
async function chunksOf(path: string, isOrdinary: boolean): Promise<Iterable<Buffer> | AsyncIterable<Buffer>> {
  if (path === "-") return process.stdin;
  return isOrdinary ? [await readFile(path)] : (await open(path)).createReadStream();
}

/** The whole of a file that is not empty. `-` is standard input. */
export async function readBytes(path: string, maxBytes: number): Promise<Buffer> {
  const name = sourceName(path);
  const checkSize = (size: number): void => {
    const limit = maxBytes % 2 ** 20 === 0 ? `${maxBytes / 2 ** 20} MiB` : `${maxBytes} bytes`;
    if (size > maxBytes) throw new InputError(`${name} is larger than the limit of ${limit}`);
  };
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    const stats = path === "-" ? undefined : await stat(path);
    if (stats?.isFile()) checkSize(stats.size);
    // A pipe does not know its size, so count as well.
    for await (const chunk of await chunksOf(path, stats?.isFile() === true && stats.size > 0)) {
      checkSize((size += chunk.length));
      chunks.push(chunk);
    }
  } catch (error) {
    throw fileFailure(error, "read", name);
  }
  if (size === 0) throw new InputError(`${name} is empty`);
  return Buffer.concat(chunks);
}

export async function readText(path: string, maxBytes: number = FILE_LIMITS.textBytes): Promise<string> {
  return textOf(await readBytes(path, maxBytes), sourceName(path));
}

export async function readJson(path: string): Promise<unknown> {
  return parseJson(await readText(path, FILE_LIMITS.jsonBytes), sourceName(path));
}

/** Whether taking the file apart may take a second. The size of a pipe is unknown. */
function isLarge(path: string): boolean {
  const stats = path === "-" ? undefined : statSync(path, { throwIfNoEntry: false });
  return !stats?.isFile() || stats.size > 2 ** 20;
}

/** Takes the file apart with `read`. A complaint names the file, and a signal does not wait for a large one. */
export function inFile<Value>(path: string, read: () => Value): Value {
  return namingFile(path, () => (isLarge(path) ? withoutSignalHandlers(read) : read()));
}
