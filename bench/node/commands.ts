// Times the built command line from start to exit, against Node doing nothing and against any other checkout.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { range } from "../../engine/shape.ts";
import { figure, OTHER_CHECKOUT_COLUMNS, table } from "../tables.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const tradeOf = (volatilities: number[], steps: number | string) => ({
  market: { assets: volatilities.map((volatility) => ({ spot: 1, volatility })), correlation: 0.5 },
  contract: { maturity: 1, steps },
});

export interface Command {
  name: string;
  /** The part of the benchmark that it belongs to. */
  backend: "wasm" | "webgpu";
  trade: object;
  flags: string[];
  environment?: Record<string, string>;
  runs: number;
  /** The most that it should take, as a multiple of Node's start-up. */
  limit?: number;
}

export const COMMANDS: readonly Command[] = [
  { name: "price-closed-form", backend: "wasm", trade: tradeOf([0.2], "continuous"), flags: [], runs: 20, limit: 2 },
  {
    name: "price-a2c",
    backend: "wasm",
    trade: tradeOf([0.2, 0.17], 10),
    flags: ["--method", "a2c", "--backend", "wasm"],
    runs: 2,
  },
  {
    name: "first-price-a2c",
    backend: "webgpu",
    trade: JSON.parse(readFileSync(join(ROOT, "examples/four-us-stocks.json"), "utf8")) as object,
    // So little work that the time is that of compiling, which Mesa would otherwise keep from an earlier run.
    flags: ["--method", "a2c", "--backend", "webgpu", "--iterations", "1", "--paths", "64"],
    environment: { MESA_SHADER_CACHE_DISABLE: "true" },
    runs: 1,
  },
];

export interface CommandTiming {
  name: string;
  milliseconds: number;
  nodeMilliseconds: number;
  limit: number | null;
  /** The other checkout's time, and that over ours. */
  against: { milliseconds: number; ratio: number } | null;
}

function timeNode(args: string[], input = "", environment = {}): number {
  // Loading extra certificates can triple Node's start-up, which would flatter the multiple.
  const env = { ...process.env, ...environment, NODE_EXTRA_CA_CERTS: undefined };
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, env, input, encoding: "utf8" });
  if (status !== 0) throw new Error(`node ${args.join(" ")} failed: ${stderr}`);
  return performance.now() - start;
}

/** `other` is the folder of another checkout. */
export function timeCommand({ name, trade, flags, environment, runs, limit }: Command, other?: string): CommandTiming {
  timeNode(["scripts/build.js"]);
  const timePrice = (root: string): number =>
    timeNode([join(root, "dist/cli.js"), "price", "-", "--quiet", ...flags], JSON.stringify(trade), environment);
  const turns = range(runs).map(() => ({
    node: timeNode(["--eval", ""]),
    ours: timePrice(ROOT),
    theirs: other ? timePrice(other) : NaN,
  }));
  const best = (who: "node" | "ours" | "theirs"): number => Math.min(...turns.map((turn) => turn[who]));
  const against = other ? { milliseconds: best("theirs"), ratio: best("theirs") / best("ours") } : null;
  return { name, milliseconds: best("ours"), nodeMilliseconds: best("node"), limit: limit ?? null, against };
}

export function showCommands(timings: readonly CommandTiming[]): string {
  const rows = table(timings, [
    ["Case", ({ name }) => name],
    ["Start to exit, ms", ({ milliseconds }) => figure(milliseconds)],
    ...OTHER_CHECKOUT_COLUMNS,
    ["Node alone, ms", ({ nodeMilliseconds }) => figure(nodeMilliseconds)],
  ]);
  return `### Whole commands\n\n${rows}`;
}
