// Our side of any case: a program, ready to be checked and timed.

import type { Device } from "../engine/index.ts";
import { snapshotOf, type Traced, verify } from "./verify.ts";
import type { Runner } from "./work.ts";

/** Its `read` gives the first output. */
export async function compileRunner(device: Device, traced: Traced): Promise<Runner> {
  const program = await device.compile(traced);
  const snapshot = await snapshotOf(program, traced);
  return {
    async run() {
      await program.run();
      await device.finish();
    },
    enqueue: device.info.backend === "webgpu" ? () => program.run() : undefined,
    read: () => program.read(traced.outputs[0]!),
    verify: (alwaysCheck) => verify(device, program, traced, snapshot, alwaysCheck),
    profile: () => program.profile(),
    dispose: () => program.dispose(),
  };
}
