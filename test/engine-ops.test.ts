import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, grad } from "../engine/index.ts";
import { Tensor } from "../engine/tensor.ts";
import { assertAllNear, assertNear } from "./support/assert.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { OP_CASES, sampleValues, sampleVariable } from "./support/op-cases.ts";

const deviceFor = sharedDevices(test);

for (const [name, shapes, build] of OP_CASES) {
  const inputs = shapes.map(sampleVariable);
  const result = build(...inputs);
  const loss = result.mul(sampleVariable(result.shape, 9)).sum();
  const gradients = grad(loss, inputs);

  for (const backend of FAST_BACKENDS) {
    test(`${name}: values and gradients on ${backend} agree with reference`, async () => {
      const outputs = [result, ...gradients];
      const expected = await evaluate(await deviceFor("reference"), outputs);
      const actual = await evaluate(await deviceFor(backend), outputs);
      actual.forEach((values, i) => assertAllNear(values, expected[i], 2e-5, i ? `gradient ${i - 1}` : "result"));
    });
  }

  test(`${name}: reference gradients agree with central differences`, async () => {
    const device = await deviceFor("reference");
    const expected = await evaluate(device, gradients);
    const program = await device.compile({ outputs: [loss, ...inputs] });
    for (const [i, input] of inputs.entries()) {
      const [values, direction] = [sampleValues(input.size, i), sampleValues(input.size, 5)];
      const lossAt = async (bump) => {
        await program.write(
          input,
          Array.from(values, (value, k) => value + bump * direction[k]),
        );
        await program.run();
        return (await program.read(loss))[0];
      };
      const slope = ((await lossAt(1e-7)) - (await lossAt(-1e-7))) / 2e-7;
      await program.write(input, values);
      const predicted = direction.reduce((sum, part, k) => sum + part * expected[i][k], 0);
      assertNear(predicted, slope, 1e-6 * (1 + Math.abs(slope)), `input ${i}`);
    }
  });
}

test("an op with no gradient rule is an error, and not a gradient of 0", () => {
  const x = sampleVariable([], 1);
  assert.throws(() => grad(new Tensor({ kind: "unknown" }, [x], []), [x]), /unknown has no gradient rule/);
});

test.run();
