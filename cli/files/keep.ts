// Writing a command's output without destroying other work: any other file that is there is first copied aside.

import { constants, copyFile, stat } from "node:fs/promises";
import type { Terminal } from "../terminal.ts";
import { writeAtomically } from "./atomic.ts";
import { fileFailure } from "./failure.ts";
import { readText } from "./read.ts";

/** To the first free one of FILE.previous, FILE.previous.2 and so on, whose name it gives. */
async function copyAside(path: string): Promise<string> {
  for (let number = 1; ; number++) {
    const copy = number === 1 ? `${path}.previous` : `${path}.previous.${number}`;
    try {
      await copyFile(path, copy, constants.COPYFILE_EXCL);
      return copy;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw fileFailure(error, "write", copy);
    }
  }
}

/** `isSuperseded` reads the file that is there, and says whether `data` makes it needless. If it rejects, it does not. */
export async function writeKeeping(
  path: string,
  data: string | Uint8Array,
  isSuperseded: () => Promise<boolean>,
  terminal: Terminal,
): Promise<void> {
  const earlier = await stat(path).catch(() => undefined);
  if (earlier?.isFile() && earlier.size > 0 && !(await isSuperseded().catch(() => false))) {
    terminal.note(`The earlier ${path} is now ${await copyAside(path)}.`);
  }
  await writeAtomically(path, data);
}

/** A page or its data, from the start to the title's end or a colon in it. The script's hash varies by release. */
function openingOf(text: string): string | undefined {
  return /^[^]*?(<title>|"title":")[^<":]*/.exec(text)?.[0].replace(/sha256-[^']*/, "");
}

/** A page, or a report's data, supersedes only an earlier one with the same title. */
export function writePage(path: string, text: string, terminal: Terminal): Promise<void> {
  return writeKeeping(path, text, async () => openingOf(await readText(path)) === openingOf(text), terminal);
}
