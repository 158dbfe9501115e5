// Our side of any case: a program, ready to be checked and timed.

import type { Device, Tensor, Values } from "../engine/index.ts";
import { snapshotOf, type Traced, verify } from "./verify.ts";
import type { Runner } from "./work.ts";

/** Its `read` gives the first output. With an `input`, it has `withCopies`. */
export async function compileRunner(device: Device, traced: Traced, input?: Tensor): Promise<Runner> {
  const program = await device.compile(traced);
  const snapshot = await snapshotOf(program, traced);
  const read = () => program.read(traced.outputs[0]!);
  const values = input && (await program.read(input));
  let result: Values | undefined;
  async function copyAndRun(): Promise<void> {
    await program.write(input!, values!);
    await program.run();
    result = await program.read(traced.outputs[0]!, result);
  }
  return {
    ...(input && { withCopies: { run: copyAndRun, read, dispose() {} } }),
    async run() {
      await program.run();
      await device.finish();
    },
    enqueue: device.info.backend === "webgpu" ? () => program.run() : undefined,
    read,
    verify: (alwaysCheck) => verify(device, program, traced, snapshot, alwaysCheck),
    profile: () => program.profile(),
    dispose: () => program.dispose(),
  };
}
