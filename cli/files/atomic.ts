// Writing a file so that a crash leaves either the old one or the new one, never half of each.

import type { BigIntStats } from "node:fs";
import { access, constants, mkdir, realpath, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { InputError } from "../../pricing/host.ts";
import { fileFailure } from "./failure.ts";

/** Fails if `path` cannot be written, and changes nothing. Gives false for a device or a pipe, which must not be replaced. */
export async function checkWritable(path: string): Promise<boolean> {
  if (path === "" || path === "-") throw new InputError(`cannot write "${path}": give the name of a file`);
  try {
    const stats = await stat(path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT" || /[/\\]$/.test(path)) throw error;
    });
    if (stats?.isDirectory()) throw new InputError(`cannot write ${path}: it is a folder`);
    if (stats) await access(path, constants.W_OK);
    if (stats && !stats.isFile()) return false;
    await access(dirname(stats ? await realpath(path) : path), constants.W_OK);
    return true;
  } catch (error) {
    throw fileFailure(error, "write", path);
  }
}

/** A link stays a link, and a file keeps its permissions. */
export async function writeAtomically(path: string, data: string | Uint8Array): Promise<void> {
  const write = (await checkWritable(path)) ? (await import("write-file-atomic")).default : writeFile;
  await write(path, data as Buffer).catch((error: unknown) => Promise.reject(fileFailure(error, "write", path)));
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
