// npm run fuzz: tries random programs against `reference` for as long as asked, and shrinks the first that fails.

import { parseArgs } from "node:util";
import { enableRelaxedSimd } from "../cli/v8-flags.ts";
import { findAdapter } from "../test/support/adapter.ts";
import { openWarmDevice, tryRandomPrograms } from "../test/support/random-programs.ts";

const USAGE =
  "npm run fuzz -- [--backend wasm|webgpu] [--threads N] [--strict] [--minutes N] [--programs N] [--seed N]";
const text = { type: "string" };
const flags = { backend: text, threads: text, minutes: text, programs: text, seed: text };
const { values } = parseArgs({ options: { ...flags, strict: { type: "boolean" }, help: { type: "boolean" } } });
const { backend = "wasm", strict, help, programs, minutes = programs ? undefined : "1", ...others } = values;
const numbers = { threads: "1", seed: `${Date.now() % 2 ** 31}`, ...others, programs, minutes };

const wrong = Object.entries(numbers).find(([, value]) => value !== undefined && !(Number(value) >= 0));
if (help || wrong) {
  console.log(wrong ? `--${wrong[0]} takes a number, not ${String(wrong[1])}\n${USAGE}` : USAGE);
  process.exit(wrong ? 2 : 0);
}

if (backend === "webgpu") findAdapter();
else enableRelaxedSimd();
const seed = Number(numbers.seed);
const device = await openWarmDevice({ backend, strict, threads: Number(numbers.threads) });
let [passed, isOver] = [0, false];
function onProgram(hasPassed) {
  if (isOver) return;
  isOver = !hasPassed;
  if (isOver) console.error(`Program ${passed + 1} of seed ${seed} has failed. Shrinking it…`);
  else if (++passed % (backend === "webgpu" ? 100 : 2000) === 0) console.error(`${passed} agree so far.`);
}

try {
  const numRuns = Number(programs ?? Number.MAX_SAFE_INTEGER);
  const limit = minutes && { interruptAfterTimeLimit: 60_000 * Number(minutes) };
  const count = await tryRandomPrograms(device, { seed, numRuns, ...limit }, onProgram);
  console.log(
    `${count} programs of seed ${seed} agree with reference on ${device.info.backend} (${device.info.adapter}).`,
  );
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  // The time limit leaves a program running, which fails once its device is gone.
  isOver = true;
  await device.dispose();
}
