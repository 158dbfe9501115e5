// The parts of the manual that a command writes. Each lies between the comments <!-- NAME --> and <!-- /NAME -->.

import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";

function split(page: string, name: string): [before: string, section: string, after: string] | undefined {
  const opening = `<!-- ${name} -->\n`;
  const start = page.indexOf(opening) + opening.length;
  const end = page.indexOf(`<!-- /${name} -->`, start);
  if (start < opening.length || end < 0) return undefined;
  return [page.slice(0, start), page.slice(start, end), page.slice(end)];
}

export const readSection = (file: string, name: string): string | undefined =>
  split(readFileSync(file, "utf8"), name)?.[1];

/** Makes the file, once any other process has removed its own. */
async function acquire(lock: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return writeFileSync(lock, "", { flag: "wx" });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST" || tries === 200) throw error;
      await setTimeout(50);
    }
  }
}

/** Processes may write different sections of one page at once: the new page is made in a lock file, and then renamed. */
export async function writeSection(file: string, name: string, text: string): Promise<void> {
  const lock = `${file}.lock`;
  await acquire(lock);
  try {
    const parts = split(readFileSync(file, "utf8"), name);
    if (!parts) throw new RangeError(`${file} has no "${name}" comments`);
    writeFileSync(lock, `${parts[0]}\n${text.trim()}\n\n${parts[2]}`);
    renameSync(lock, file);
  } catch (error) {
    rmSync(lock);
    throw error;
  }
}
