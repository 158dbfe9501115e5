// Compiles the engine's shaders with naga, the WGSL compiler of Firefox and Deno. The tests use only Dawn's.

import { spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { findAdapter, HOW_TO_GET_AN_ADAPTER } from "../test/support/adapter.ts";

const HOW_TO_GET_DENO = 'To get it: micromamba create -y -p "$PWD/.cache/deno" -c conda-forge deno';
const FLAGS = ["--no-config", "--no-remote", "--no-npm", "--allow-read", "--allow-env", "--allow-sys"];
const MINUTES = 10;

const deno = [resolve(".cache/deno/bin/deno"), "deno"].find((file) => spawnSync(file, ["--version"]).status === 0);
if (!deno) console.log(`Skipped the check with naga: there is no Deno. ${HOW_TO_GET_DENO}`);
else if (!findAdapter()) console.log(`Skipped the check with naga: there is no adapter. ${HOW_TO_GET_AN_ADAPTER}`);
else {
  const { status, error } = spawnSync(deno, ["run", ...FLAGS, "scripts/check-naga.deno.js"], {
    env: { ...process.env, DENO_NO_UPDATE_CHECK: "1", DENO_DIR: resolve(".cache/deno-modules") },
    stdio: "inherit",
    timeout: MINUTES * 60_000,
  });
  if (error) console.error(error.message);
  process.exitCode = status ?? 1;
}
