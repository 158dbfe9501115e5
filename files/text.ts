// A file's bytes as text, and messages that say which file is at fault.

import { InputError } from "../pricing/host.ts";

/** What a table's few words can show. Latin alphabets are too alike, so each counts as the Western one. */
const TELLABLE = /^(UTF|GB|Big5|Shift|EUC)/;

/** What messages call the file at `path`. */
export function sourceName(path: string): string {
  return path === "-" ? "standard input" : path;
}

async function encodingOf(bytes: Uint8Array): Promise<string> {
  // ASCII shows nothing, so the sample starts where that ends, at a whole UTF-16 unit.
  const start = bytes.findIndex((byte) => byte === 0 || byte > 127) & ~1;
  const matches = start < 0 ? [] : (await import("chardet")).default.analyse(bytes.subarray(start, start + 2 ** 16));
  return matches.find(({ name, confidence }) => confidence > 50 && TELLABLE.test(name))?.name ?? "windows-1252";
}

/** Where `offset` lies in `text`, as an editor counts. */
export function locate(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
}

/** Without its byte-order mark. `name` is for messages. */
export async function textOf(bytes: Uint8Array, name: string): Promise<string> {
  const encoding = await encodingOf(bytes);
  let text: string;
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // Streamed, because Node 20 otherwise takes Windows-1252 for Latin-1 and loses € and the dashes.
    text = decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new InputError(`${name} cannot be read in the encoding ${encoding}: save it as UTF-8`);
  }
  // oxlint-disable-next-line no-control-regex -- these are what tells a binary file from text
  if (/[\x00-\x08\x0e-\x19]/.test(text)) {
    throw new InputError(`${name} is not text: unpack it if it is compressed, and save a sheet as .xlsx or CSV`);
  }
  // No Western word has so many accents in a row.
  const garbled = encoding === "windows-1252" ? text.search(/[¡-ÿ]{4}/) : -1;
  if (garbled >= 0)
    throw new InputError(`${name}, ${locate(text, garbled)}: the encoding is unknown; save it as UTF-8`);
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
