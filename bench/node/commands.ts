// Times the built command line from start to exit, against Node doing nothing.

import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { range } from "../../engine/shape.ts";
import { figure, table } from "../tables.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const tradeOf = (volatilities: number[], steps: number | string) => ({
  market: { assets: volatilities.map((volatility) => ({ spot: 1, volatility })), correlation: 0.5 },
  contract: { maturity: 1, steps },
});

export interface Command {
  name: string;
  trade: object;
  flags: string[];
  runs: number;
  /** The most that it should take, as a multiple of Node's start-up. */
  limit?: number;
}

export const COMMANDS: readonly Command[] = [
  { name: "price-closed-form", trade: tradeOf([0.2], "continuous"), flags: [], runs: 20, limit: 2 },
  { name: "price-a2c", trade: tradeOf([0.2, 0.17], 10), flags: ["--method", "a2c", "--backend", "wasm"], runs: 2 },
];

export interface CommandTiming {
  name: string;
  milliseconds: number;
  nodeMilliseconds: number;
  limit: number | null;
}

function timeNode(args: string[], input = ""): number {
  // Loading extra certificates can triple Node's start-up, which would flatter the multiple.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, env, input, encoding: "utf8" });
  if (status !== 0) throw new Error(`node ${args.join(" ")} failed: ${stderr}`);
  return performance.now() - start;
}

export function timeCommand({ name, trade, flags, runs, limit }: Command): CommandTiming {
  timeNode(["scripts/build.js"]);
  const turns = range(runs).map(() => ({
    node: timeNode(["--eval", ""]),
    ours: timeNode(["dist/cli.js", "price", "-", "--quiet", ...flags], JSON.stringify(trade)),
  }));
  const best = (who: "node" | "ours"): number => Math.min(...turns.map((turn) => turn[who]));
  return { name, milliseconds: best("ours"), nodeMilliseconds: best("node"), limit: limit ?? null };
}

export function showCommands(timings: readonly CommandTiming[]): string {
  const multiple = ({ milliseconds, nodeMilliseconds }: CommandTiming): number => milliseconds / nodeMilliseconds;
  const rows = table(timings, [
    ["Case", ({ name }) => name],
    ["Start to exit, ms", ({ milliseconds }) => figure(milliseconds)],
    ["Node alone, ms", ({ nodeMilliseconds }) => figure(nodeMilliseconds)],
    ["Multiple", (row) => (row.limit ? figure(multiple(row), "×") : "–")],
    ["Limit", (row) => (row.limit ? `${row.limit}×${multiple(row) > row.limit ? " missed" : ""}` : "–")],
  ]);
  return `### Whole commands\n\n${rows}`;
}
