// Times a kernel and audits a function of the user's own, on the back end named, and must then exit by itself.

import assert from "node:assert/strict";
import { auditFunction } from "passport-options/audit";
import { benchmark } from "passport-options/bench";

const device = { backend: process.argv[2], threads: 2 };
// Every entry point shares one kind of tensor.
const { evaluate, openDevice, variable } = await import(`passport-options/engine/${device.backend}`);
const x = variable([4], [1000.1, 1000.2, 1000.3, 1000.4]);
const twoPass = (x) => x.sub(x.mean()).square().mean();
const onePass = (x) => x.square().mean().sub(x.mean().square());

const { backend, checked, rate, peak, profile } = await benchmark(
  { name: "two passes", trace: () => twoPass(x), bytes: 20 },
  device,
);
assert.ok(backend === device.backend && checked && rate > 0 && peak > rate && profile.length > 0);
await assert.rejects(benchmark({ name: "one pass", trace: () => onePass(x) }, device), /was not timed/);

assert.equal((await auditFunction(twoPass, [x], device)).passed, true);
assert.match((await auditFunction(onePass, [x], device)).checks[0].detail, /nearly cancel/);

const alone = await openDevice();
assert.equal((await evaluate(alone, [x.floor().sum()]))[0][0], 4000);
await alone.dispose();
