// The NumPy example, which recomputes a price from the positions alone.

import { spawnSync } from "node:child_process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, runCli, scratchFile } from "./support/cli.ts";

const assets = [
  { spot: 50, volatility: 0.4, dividendYield: 0.03 },
  { spot: 120, volatility: 0.15 },
  { spot: 80, volatility: 0.25 },
];
const trade = scratchFile("trade.json", {
  market: { assets, correlation: 0.3, rate: 0.05 },
  contract: { maturity: 2, steps: 6, limits: [-1, 2], account: 3, strike: 10 },
});
const policy = scratchFile("policy.safetensors");

function recompute(command) {
  const env = { ...process.env, PASSPORT_OPTIONS: `"${process.execPath}" ${command}` };
  const words = ["examples/recompute.py", trade, "--policy", policy, "--backend", "wasm"];
  return spawnSync(process.env.PYTHON ?? "python3", words, { cwd: ROOT, env, encoding: "utf8" });
}

test("NumPy agrees with a saved policy's price", async () => {
  assert.is((await runCli(["train", trade, "--out", policy, "--iterations", "200"])).code, 0);
  const { status, stdout, stderr } = recompute("dist/cli.js");
  assert.is(status, 0, stderr);
  const [price, error] = /^NumPy +(\S+) ± (\S+)/.exec(stdout).slice(1).map(Number);
  assert.ok(error < 0.005 * price, stdout);
});

test("it catches a strategy that sees the next step", () => {
  const { status, stderr } = recompute("test/support/seeing-ahead.js");
  assert.is(status, 1);
  assert.match(stderr, "a position changed with the future");
});

test.run();
