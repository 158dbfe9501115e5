// Writing a file so that a crash leaves either the old one or the new one, never half of each.

import { randomUUID } from "node:crypto";
import type { BigIntStats } from "node:fs";
import { access, constants, mkdir, open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { InputError } from "../../pricing/host.ts";
import { fileFailure } from "./failure.ts";

interface Target {
  /** Where `path` leads, so that a link stays a link. */
  file: string;
  /** In the same folder, because a rename is atomic only within one disk. Absent for a device or a pipe. */
  temporary?: string;
  /** The permissions of the file that is being replaced. */
  mode?: number;
}

async function targetOf(path: string): Promise<Target> {
  if (path === "" || path === "-") throw new InputError(`cannot write "${path}": give the name of a file`);
  const beside = (file: string): string => join(dirname(file), `.${randomUUID()}.tmp`);
  const stats = await stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT" || /[/\\]$/.test(path)) throw error;
  });
  if (!stats) return { file: path, temporary: beside(path) };
  if (stats.isDirectory()) throw new InputError(`cannot write ${path}: it is a folder`);
  await access(path, constants.W_OK);
  if (!stats.isFile()) return { file: path };
  const file = await realpath(path);
  return { file, temporary: beside(file), mode: stats.mode & 0o777 };
}

export async function writeAtomically(path: string, data: string | Uint8Array): Promise<void> {
  try {
    const { file, temporary, mode } = await targetOf(path);
    if (temporary === undefined) return await writeFile(file, data);
    const handle = await open(temporary, "wx", mode);
    try {
      await handle.writeFile(data);
      await handle.sync();
      await handle.close();
      await rename(temporary, file);
    } catch (error) {
      await handle.close();
      await rm(temporary, { force: true });
      throw error;
    }
  } catch (error) {
    throw fileFailure(error, "write", path);
  }
}

/** Fails now if `writeAtomically` would fail after the long work. Changes nothing. */
export async function checkWritable(path: string): Promise<void> {
  try {
    const { temporary } = await targetOf(path);
    if (temporary === undefined) return;
    await writeFile(temporary, "", { flag: "wx" });
    await rm(temporary);
  } catch (error) {
    throw fileFailure(error, "write", path);
  }
}

/** For the flag `--out`. */
export async function makeFolder(folder: string): Promise<void> {
  if (folder === "") throw new InputError("needs a folder", "out");
  await mkdir(folder, { recursive: true }).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "EEXIST"
      ? new InputError("must be a folder, not a file", "out")
      : fileFailure(error, "write", folder);
  });
}

/** On Windows a file's id has 64 bits, so two ids can round to the same `number`. */
export function isSameFile(a: BigIntStats, b: BigIntStats | undefined): boolean {
  return a.ino === b?.ino && a.dev === b.dev;
}

/** Refuses an output that would replace one of the command's own inputs. */
export async function checkDistinct(output: string, inputs: readonly string[]): Promise<void> {
  const stats = [output, ...inputs].map((path) => stat(path, { bigint: true }).catch(() => undefined));
  const [target, ...sources] = await Promise.all(stats);
  if (target?.isFile() && sources.some((source) => isSameFile(target, source))) {
    throw new InputError(`cannot write ${output}: it is one of the inputs`);
  }
}
