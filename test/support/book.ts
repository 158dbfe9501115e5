// Runs the command line on files in a scratch folder.

import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parse } from "csv-parse/sync";
import { buildSync } from "esbuild";
import * as assert from "uvu/assert";
import { Book } from "../../cli/book/book.ts";
import { pinSettings } from "../../cli/book/task.ts";
import { readBookSheet } from "../../files/book/sheet.ts";
import { readMarket } from "../../pricing/trade/market.ts";
import { Pacer } from "../../rl/pacer.ts";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

export const MARKET = {
  assets: [
    { name: "A", spot: 100, volatility: 0.3 },
    { name: "B", spot: 50, volatility: 0.2 },
    { name: "C", spot: 80, volatility: 0.25 },
  ],
  correlation: 0.4,
};

/** Rows that the closed form prices. */
export const QUICK = ["one,A,1,continuous,", "two,B,1,continuous,", "three,A,2,continuous,5"];
export const FURTHER_GREEKS = ["theta", "rho", "hedgeGamma", "gamma", "correlation", "vegaByPillar"];

export const sheetOf = (rows) => ["id,assets,maturity,steps,strike", ...rows, ""].join("\n");
export const bookOf = (rows) => Book.of(readBookSheet(sheetOf(rows), readMarket(MARKET)), pinSettings({}), new Pacer());

export function assertRefused({ code, stdout, stderr }, message) {
  assert.equal([code, stdout], [2, ""], stderr);
  assert.match(stderr, message, stderr);
}

export const rowsOf = (text) => parse(text, { columns: true });

/** Waits for something that must happen. The limit only turns a hang into a failure. */
export async function until(condition) {
  for (let tries = 0; !(await condition()); tries++) {
    if (tries > 9000) throw new Error(`Gave up waiting for ${condition}`);
    await sleep(10);
  }
}

/** A loopback port that was just opened and closed. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** A folder with the commands of books bundled, to start quickly, and with none of the optional packages but `packages`. */
export function scratchProject(suite, packages = []) {
  const folder = mkdtempSync(join(tmpdir(), "passport-book-"));
  const path = (name) => join(folder, name);
  const write = (name, data) => writeFileSync(path(name), data);
  const read = (name) => (existsSync(path(name)) ? readFileSync(path(name), "utf8") : "");
  const settings = { bundle: true, splitting: true, format: "esm", platform: "node", mainFields: ["module", "main"] };
  const external = readdirSync(join(ROOT, "cli/commands"))
    .filter((file) => !["price.ts", "estimate.ts", "book.ts", "worker.ts"].includes(file))
    .map((file) => `./commands/${file}`);
  external.push("bullmq", "ioredis", "write-file-atomic", "*/workbook.ts");
  buildSync({ ...settings, external, entryPoints: { cli: join(ROOT, "cli/main.ts") }, outdir: path("dist") });
  write("package.json", '{ "type": "module" }');
  write("market.json", JSON.stringify(MARKET));
  mkdirSync(path("node_modules"));
  for (const name of ["write-file-atomic", ...packages])
    symlinkSync(join(ROOT, "node_modules", name), path(`node_modules/${name}`));

  const running = new Set();
  function start(line, { input = "", env, stdio } = {}) {
    const options = { cwd: folder, detached: true, stdio, env: { ...process.env, ...env } };
    const child = spawn(process.execPath, ["dist/cli.js", ...line.split(" ")], options);
    const run = { stdout: "", stderr: "", kill: (signal) => child.kill(signal), pid: child.pid, child };
    child.stdin.on("error", () => {}).end(input);
    for (const name of ["stdout", "stderr"]) child[name]?.setEncoding("utf8").on("data", (text) => (run[name] += text));
    running.add(run);
    // The pipes close only when a worker's own child has ended too.
    run.ended = once(child, "close").then(([code]) => (running.delete(run), { ...run, code }));
    return run;
  }
  async function stopAll() {
    const runs = [...running];
    for (const { pid } of runs) {
      try {
        process.kill(-pid, "SIGKILL");
      } catch (error) {
        if (error.code !== "ESRCH") throw error;
      }
    }
    await Promise.all(runs.map(({ ended }) => ended));
  }
  suite.after.each(stopAll);
  suite.after(() => stopAll().then(() => rmSync(folder, { recursive: true })));
  return { path, write, read, start, run: (line, options) => start(line, options).ended };
}
