// Graphs that the compiler has got wrong, or could not compile in reasonable time.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, scan, tensor, variable } from "../engine/index.ts";
import { BACKENDS, sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);

/** p gains (1 + 2 + 3)·(1 + 2) in each of two steps. Nothing reads q, which alone needs exp(a + b). */
function loopWithUnreadState() {
  const [a, b] = [tensor([1, 2, 3]), tensor([[1], [2]])];
  return scan(2, { p: variable([2]), q: variable([2, 3]) }, ({ p, q }) => ({
    state: { p: p.add(a.mul(b).sum()), q: q.add(p.sum()).mul(a.add(b).exp()) },
  })).state.p;
}

for (const backend of BACKENDS) {
  test(`a state that nobody reads leaves the others alone, on ${backend}`, async () => {
    const [p] = await evaluate(await deviceFor(backend), [loopWithUnreadState()]);
    assert.equal([...p], [36, 36]);
  });
}

test.run();
