// Runs the built command, and keeps the files of one test file in a folder that is removed at exit.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "passport-options-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

/** A path in the folder. With `content`, which may be an object for JSON, the file is written. */
export function scratchFile(name, content) {
  const path = join(folder, name);
  const isRaw = typeof content === "string" || content instanceof Uint8Array;
  if (content !== undefined) writeFileSync(path, isRaw ? content : JSON.stringify(content));
  return path;
}

/** `watch` is called with the child and its standard error so far, whenever that grows. */
export async function runNode(args, { input = "", watch, env } = {}) {
  const child = spawn(process.execPath, args, { cwd: ROOT, env: { ...process.env, ...env } });
  let [stdout, stderr] = ["", ""];
  child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => ((stderr += text), watch?.(child, stderr)));
  child.stdin.end(input);
  const [code] = await once(child, "close");
  return { code, stdout, stderr };
}

export const runCli = (args, options) => runNode(["dist/cli.js", ...args], options);
