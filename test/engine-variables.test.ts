// The one value that a variable has on a device, and reads that overlap with other work.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, variable } from "../engine/index.ts";
import { assertRejects } from "./support/assert.ts";
import { BACKENDS, sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);
const listed = (arrays) => arrays.map((values) => [...values]);

for (const backend of BACKENDS) {
  test(`programs take turns on a variable with no read, on ${backend}`, async () => {
    const device = await deviceFor(backend);
    const [x, count] = [variable([3], [1, 2, 3]), variable([], [10])];
    const doubling = await device.compile({
      updates: [
        [x, x.mul(2)],
        [count, count.add(1)],
      ],
    });
    const adding = await device.compile({ updates: [[x, x.add(count)]] });
    const { reads } = device.stats;
    for (const program of [doubling, adding, doubling, doubling, adding]) await program.run();
    assert.is(device.stats.reads, reads);
    // x becomes 4·(2x + 11) + 13.
    assert.equal(listed(await doubling.readAll([x, count])), [[65, 73, 81], [13]]);
    assert.is(device.stats.reads, reads + 1);

    const shared = await device.share([x]);
    await shared.write(x, [0, 1, 2]);
    await adding.run();
    assert.equal([...(await shared.read(x))], [13, 14, 15]);
    for (const holder of [doubling, adding, shared]) holder.dispose();
  });

  test(`the caller may reuse an array as soon as it is written, whether or not the device is busy, on ${backend}`, async () => {
    const device = await deviceFor(backend);
    const [x, total] = [variable([3]), variable([3])];
    const program = await device.compile({ updates: [[total, total.add(x)]] });
    const values = new Float32Array(3);
    const calls = [1, 10, 100].flatMap((value) => [program.write(x, values.fill(value)), program.run()]);
    values.fill(-1);
    await Promise.all(calls);
    assert.equal(listed(await program.readAll([x, total])), [Array(3).fill(100), Array(3).fill(111)]);

    await program.write(x, Float32Array.of(7, 8, 9));
    for (const place of [0, 1, 2]) await assertRejects(() => program.write(x, values.with(place, NaN)), /NaN/);
    program.dispose();
    assert.equal(listed(await evaluate(device, [x])), [[7, 8, 9]]);
  });

  test(`a trained variable outlives its program, and the reuse of that program's memory, on ${backend}`, async () => {
    const device = await deviceFor(backend);
    async function tripled(start, times) {
      const x = variable([2], start);
      const program = await device.compile({ updates: [[x, x.mul(3)]] });
      for (let i = 0; i < times; i++) await program.run();
      program.dispose();
      return x;
    }
    const first = await tripled([1, 2], 3);
    const { compilations } = device.stats;
    const second = await tripled([5, 7], 2);
    assert.is(device.stats.compilations, compilations);
    assert.equal(listed(await evaluate(device, [first, second.add(1)])), [[27, 54], [46, 64]]); // prettier-ignore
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

test("each device has its own value", async () => {
  const [one, other, x] = [await deviceFor("wasm"), await deviceFor("reference"), variable([], [1])];
  await (await one.share([x])).write(x, [5]);
  assert.equal(listed([...(await evaluate(one, [x])), ...(await evaluate(other, [x]))]), [[5], [1]]);
});

test("only variables can be shared", async () => {
  const [device, x] = [await deviceFor("wasm"), variable([2])];
  await assertRejects(() => device.share([x.add(1)]), /share takes a list of variables/);
  await assertRejects(() => device.share(x), /share takes a list of variables/);
});

test.run();
