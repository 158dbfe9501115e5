// Plays the policy that the command `export` wrote. On one asset it is best to be short after a gain, and long after a loss.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import load from "./exported/policy.js";

const decide = await load(readFileSync("exported/policy.wasm"));
const positionAt = (account) => decide({ step: 1, account, spots: [100] }).position[0];
assert.deepEqual([positionAt(20), positionAt(-20)], [-1, 1]);
