// Importing the entry points must leave the process as it was.

import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";

async function snapshot() {
  await setImmediate();
  return {
    keys: [globalThis, Math, Object.prototype, Array.prototype].map(Reflect.ownKeys),
    environment: { ...process.env },
    listeners: process.eventNames(),
    timers: process.getActiveResourcesInfo().filter((resource) => resource === "Timeout"),
    addons: process.report.getReport().sharedObjects.filter((file) => file.endsWith(".node")),
  };
}

process.on("worker", () => assert.fail("importing started a thread"));
const before = await snapshot();
for (const entry of ["", "/engine", "/engine/wasm", "/engine/webgpu", "/safetensors", "/rl", "/audit", "/bench"]) {
  const exported = await import(`passport-options${entry}`);
  assert.notDeepEqual(Object.keys(exported), [], `passport-options${entry} exports nothing`);
}
assert.deepEqual(await snapshot(), before);
