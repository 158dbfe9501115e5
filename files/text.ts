// A file's bytes as text, in whichever encoding it was saved, and messages that say where in it a fault lies.

import { InputError } from "../pricing/host.ts";

/** What messages call the file at `path`. */
export function sourceName(path: string): string {
  return path === "-" ? "standard input" : path;
}

/** First bytes, in hexadecimal, of files that get mistaken for text. */
const SIGNATURES = [
  ["504b0304", "a spreadsheet workbook or a zip archive: save the sheet as CSV"],
  ["d0cf11e0", "an Excel workbook: save the sheet as CSV"],
  ["1f8b", "compressed: unpack it first"],
  ["fffe0000", "UTF-32 text: save it as UTF-8"],
  ["0000feff", "UTF-32 text: save it as UTF-8"],
] as const;

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

function encodingOf(bytes: Uint8Array, start: string): string {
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

function decode(bytes: Uint8Array, name: string): string {
  const start = Array.from(bytes.subarray(0, 4), (byte) => byte.toString(16).padStart(2, "0")).join("");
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
export function textOf(bytes: Uint8Array, name: string): string {
  const text = decode(bytes, name);
  // oxlint-disable-next-line no-control-regex -- these are what tells a binary file from text
  const control = text.search(/[\x00-\x08\x0e-\x19]/);
  if (control >= 0) throw new InputError(`${name} is not text: it has a control character at ${locate(text, control)}`);
  if (!/\S/.test(text)) throw new InputError(`${name} is empty`);
  return text;
}

/** `problem` with the file's name in front. */
export function aboutFile(path: string, problem: string): string {
  return `${sourceName(path)}${/^line \d/.test(problem) ? "," : ":"} ${problem}`;
}

/** Runs `read`, and names the file in any complaint that is not about a flag. */
export function namingFile<Value>(path: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError) || error.field?.startsWith("--")) throw error;
    throw new InputError(aboutFile(path, error.message));
  }
}
