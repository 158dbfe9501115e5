// Runs the benchmark with relaxed SIMD and a WebGPU adapter, both of which must be settled before its process starts.

import { spawnSync } from "node:child_process";
import { findAdapter, HOW_TO_GET_AN_ADAPTER } from "../test/support/adapter.ts";

if (!findAdapter()) console.error(`There is no WebGPU adapter to measure. ${HOW_TO_GET_AN_ADAPTER}`);
// Later versions have relaxed SIMD by default, and Node refuses a flag that V8 has dropped.
const flags = process.version.startsWith("v20.") ? ["--experimental-wasm-relaxed-simd"] : [];
const args = [...flags, "--import", "tsx", "bench/main.ts", ...process.argv.slice(2)];
process.exitCode = spawnSync(process.execPath, args, { stdio: "inherit" }).status ?? 1;
