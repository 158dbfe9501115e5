// A user's file, or standard input, as bytes or as text in whichever encoding it was saved.

import { isUtf8 } from "node:buffer";
import { statSync } from "node:fs";
import { open, readFile, stat } from "node:fs/promises";
import { InputError } from "../../pricing/host.ts";
import { withoutSignalHandlers } from "../signals.ts";
import { fileFailure } from "./failure.ts";
import { FILE_LIMITS } from "./limits.ts";

/** What messages call the file at `path`. */
export function sourceName(path: string): string {
  return path === "-" ? "standard input" : path;
}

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

/** First bytes, in hexadecimal, of files that get mistaken for text. */
const SIGNATURES = [
  ["504b0304", "a spreadsheet workbook or a zip archive: save the sheet as CSV"],
  ["d0cf11e0", "an Excel workbook: save the sheet as CSV"],
  ["1f8b", "compressed: unpack it first"],
  ["fffe0000", "UTF-32 text: save it as UTF-8"],
  ["0000feff", "UTF-32 text: save it as UTF-8"],
] as const;

function encodingOf(bytes: Buffer, start: string): string {
  if (start.startsWith("efbbbf")) return "utf-8";
  if (start.startsWith("fffe")) return "utf-16le";
  if (start.startsWith("feff")) return "utf-16be";
  // Digits and punctuation, which fill these files, have a zero high byte in UTF-16.
  const sample = bytes.subarray(0, 4096);
  const zeros = (parity: number): number => sample.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  if (zeros(1) > sample.length / 4) return "utf-16le";
  if (zeros(0) > sample.length / 4) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}

function decode(bytes: Buffer, name: string): string {
  const start = bytes.toString("hex", 0, 4);
  const format = SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (format) throw new InputError(`${name} is ${format[1]}`);
  const decoder = new TextDecoder(encodingOf(bytes, start), { fatal: true });
  try {
    // Streamed, because Node 20 otherwise takes Windows-1252 for Latin-1 and loses € and the dashes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new InputError(`${name} is damaged or not text: it is not valid ${decoder.encoding.toUpperCase()}`);
  }
}

/** Where `offset` lies in `text`, as an editor counts. */
export function locate(text: string, offset: number): string {
  const lineEnd = /\r\n?|\n/g;
  const before = text.slice(0, offset);
  let [line, start] = [1, 0];
  for (; lineEnd.test(before); line++) start = lineEnd.lastIndex;
  return `line ${line}, column ${offset - start + 1}`;
}

/** UTF-8, UTF-16 or Windows-1252 as text, without its byte-order mark. `name` is for messages. */
export function textOf(bytes: Buffer, name: string): string {
  const text = decode(bytes, name);
  // oxlint-disable-next-line no-control-regex -- these are what tells a binary file from text
  const control = text.search(/[\x00-\x08\x0e-\x19]/);
  if (control >= 0) throw new InputError(`${name} is not text: it has a control character at ${locate(text, control)}`);
  if (!/\S/.test(text)) throw new InputError(`${name} is empty`);
  return text;
}

export async function readText(path: string, maxBytes: number = FILE_LIMITS.textBytes): Promise<string> {
  return textOf(await readBytes(path, maxBytes), sourceName(path));
}

/** `problem` with the file's name in front. */
export function aboutFile(path: string, problem: string): string {
  return `${sourceName(path)}${/^line \d/.test(problem) ? "," : ":"} ${problem}`;
}

/** Whether taking the file apart may take a second. The size of a pipe is unknown. */
function isLarge(path: string): boolean {
  const stats = path === "-" ? undefined : statSync(path, { throwIfNoEntry: false });
  return !stats?.isFile() || stats.size > 2 ** 20;
}

/** Runs `read`, and names the file in any complaint that is not about a flag. */
export function inFile<Value>(path: string, read: () => Value): Value {
  try {
    return isLarge(path) ? withoutSignalHandlers(read) : read();
  } catch (error) {
    if (!(error instanceof InputError) || error.field?.startsWith("--")) throw error;
    throw new InputError(aboutFile(path, error.message));
  }
}
