// Runs the built command line, for the figures of a whole process and for the outputs that the manual quotes.

import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";

export const build = () => execFileSync(process.execPath, ["scripts/build.js"], { stdio: ["ignore", 2, 2] });

const REPORT_USAGE = `data:text/javascript,import { writeSync } from "node:fs";
  process.on("exit", () => writeSync(3, JSON.stringify(process.resourceUsage())));`;

/** Prices on one thread with the checkout in `root`. Gives the result, with the process's time and peak memory. */
export function priceInProcess(trade, flags, root = ".") {
  const command = [join(root, "dist/cli.js"), "price", "-", "--json", "--backend", "wasm", "--threads", "1", ...flags];
  const { status, output } = spawnSync(process.execPath, ["--import", REPORT_USAGE, ...command], {
    input: JSON.stringify(trade),
    stdio: ["pipe", "pipe", "pipe", "pipe"],
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(`${command.join(" ")} failed: ${output[2]}`);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(output[3]);
  return { ...JSON.parse(output[1]), seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1000 };
}
