import { type BackendName, type DeviceInfo, type DeviceOptions, openDevice } from "../../engine/index.ts";
import { readOptions, RUN_CHECKS, type RunOptions } from "../../pricing/host.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS } from "../common-flags.ts";
import { formatTable } from "../format.ts";

type Backend = BackendName | "auto";
type Finding = ({ available: true } & DeviceInfo) | { available: false; backend: Backend; reason: string };

async function probe(backend: Backend, options: DeviceOptions): Promise<Finding> {
  try {
    const device = await openDevice({ ...options, backend });
    await device.dispose();
    return { available: true, ...device.info };
  } catch (error) {
    return { available: false, backend, reason: (error as Error).message };
  }
}

function describeFinding(finding: Finding): string {
  if (!finding.available) return `unavailable: ${finding.reason}`;
  const { adapter, backend, software, threads } = finding;
  if (backend === "wasm") return `${adapter}, ${threads} thread${threads === 1 ? "" : "s"}`;
  return software ? `${adapter} (a software adapter, which auto passes over)` : adapter;
}

export const command = defineCommand({
  description: "Lists the back ends and adapters found, and why any is unavailable. * marks the one for large work.",
  flags: { backend: DEVICE_FLAGS.backend, threads: DEVICE_FLAGS.threads, strict: DEVICE_FLAGS.strict },
  async run({ flags, terminal }) {
    const { backend = "auto", threads, strict } = readOptions(flags as RunOptions, RUN_CHECKS);
    const devices: Finding[] = [];
    for (const name of ["webgpu", "wasm", "reference"] as const) devices.push(await probe(name, { threads, strict }));
    const best = await probe("auto", { threads, strict });
    const auto = best.available ? best : undefined;
    for (const note of auto?.notes ?? []) terminal.note(note);
    const chosen = backend === "auto" ? auto?.backend : backend;
    const rows = devices.map((found) => [
      `${found.available && found.backend === chosen ? "*" : " "} ${found.backend}`,
      describeFinding(found),
    ]);
    terminal.result({ auto: auto?.backend, devices }, () => formatTable(rows));
  },
});
