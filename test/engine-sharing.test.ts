// Variables that programs share, and reads that overlap with other work.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, variable } from "../engine/index.ts";
import { assertRejects } from "./support/assert.ts";
import { BACKENDS, sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);
const listed = (arrays) => arrays.map((values) => [...values]);

for (const backend of BACKENDS) {
  test(`programs take turns on shared variables with no read, and keep their own of the rest, on ${backend}`, async () => {
    const device = await deviceFor(backend);
    const [x, own] = [variable([3], [1, 2, 3]), variable([], [10])];
    const shared = await device.share([x]);
    const doubling = await device.compile({
      updates: [
        [x, x.mul(2)],
        [own, own.add(1)],
      ],
    });
    const adding = await device.compile({ updates: [[x, x.add(own)]] });
    const { reads } = device.stats;
    for (const program of [doubling, adding, doubling, doubling, adding]) await program.run();
    assert.is(device.stats.reads, reads);
    assert.equal(listed(await doubling.readAll([x, own])), [[58, 66, 74], [13]]);
    assert.is(device.stats.reads, reads + 1);

    await shared.write(x, [0, 1, 2]);
    await adding.run();
    adding.dispose(); // it alone has the latest value
    assert.equal(listed(await evaluate(device, [x.sum()])), [[33]]);

    shared.dispose();
    await doubling.run();
    assert.equal([...(await doubling.read(x))], [20, 22, 24]);
    assert.equal(listed(await evaluate(device, [x.sum()])), [[6]]);
    doubling.dispose();
  });

  test(`a read gives the values at its call, whatever runs before it ends, on ${backend}`, async () => {
    const [device, count] = [await deviceFor(backend), variable([], [0])];
    const program = await device.compile({ updates: [[count, count.add(1)]] });
    const reads = Array.from({ length: 12 }, () => Promise.all([program.read(count), program.run()]));
    program.dispose();
    assert.equal(
      (await Promise.all(reads)).map(([values]) => values[0]),
      [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
    );
  });
}

test("only variables can be shared, and each only once", async () => {
  const [device, x] = [await deviceFor("wasm"), variable([2])];
  await assertRejects(() => device.share([x.add(1)]), /share takes a list of variables/);
  await assertRejects(() => device.share(x), /share takes a list of variables/);
  await device.share([x]);
  await assertRejects(() => device.share([x]), /already shared/);
});

test.run();
