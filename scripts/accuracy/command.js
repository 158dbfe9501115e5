// Runs the built command line, for the figures of a whole process and for the outputs that the manual quotes.

import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const build = () => execFileSync(process.execPath, ["scripts/build.js"], { stdio: ["ignore", 2, 2] });

const REPORT_USAGE = `data:text/javascript,import { writeSync } from "node:fs";
  process.on("exit", () => writeSync(3, JSON.stringify(process.resourceUsage())));`;

/** Runs the command line of the checkout in `root`. Gives its JSON, with the process's time and peak memory. */
export function runInProcess(words, { input, root = "." } = {}) {
  const command = [join(root, "dist/cli.js"), ...words, "--json", "--backend", "wasm", "--threads", "1"];
  const { status, output } = spawnSync(process.execPath, ["--import", REPORT_USAGE, ...command], {
    input,
    stdio: ["pipe", "pipe", "pipe", "pipe"],
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(`${command.join(" ")} failed: ${output[2]}`);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(output[3]);
  return { ...JSON.parse(output[1]), seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1000 };
}

export const priceInProcess = (trade, flags, root) =>
  runInProcess(["price", "-", ...flags], { input: JSON.stringify(trade), root });

/** The result of `work`, which is given a function from a name to a path in a temporary folder. */
export function inScratchFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), "passport-accuracy-"));
  try {
    return work((name) => join(folder, name));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
