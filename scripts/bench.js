// Runs the benchmark with its peers, relaxed SIMD and a WebGPU adapter, which must all be there before it starts.

import { spawnSync } from "node:child_process";
import { findAdapter, HOW_TO_GET_AN_ADAPTER } from "../test/support/adapter.ts";

const node = (args, cwd) => spawnSync(process.execPath, args, { cwd, stdio: "inherit" }).status ?? 1;
const args = process.argv.slice(2);

if (!args.some((arg) => arg === "--help" || arg.endsWith("wasm")) && !findAdapter()) {
  console.error(`There is no WebGPU adapter to measure. ${HOW_TO_GET_AN_ADAPTER}`);
  args.unshift("--backend", "wasm"); // a later --backend webgpu still wins, and fails
}
const needsPeers = !args.includes("--no-peers") && !args.includes("--help");
// Later versions have relaxed SIMD by default, and Node refuses a flag that V8 has dropped.
const flags = process.version.startsWith("v20.") ? ["--experimental-wasm-relaxed-simd"] : [];
process.exitCode =
  (needsPeers && node(["../../scripts/install.js"], "bench/peers")) ||
  node([...flags, "--import", "tsx", "bench/node/main.ts", ...args]);
