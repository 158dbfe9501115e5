// Prices trade.json on two threads, and must then exit by itself.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { price } from "passport-options";

let workers = 0;
process.on("worker", () => workers++);
const trade = JSON.parse(readFileSync("trade.json", "utf8"));
const result = await price(trade, { method: "call-rule", backend: "wasm", threads: 2, seed: 1 });
assert.ok(workers > 0, "no worker thread was started");
console.log(JSON.stringify(result));
