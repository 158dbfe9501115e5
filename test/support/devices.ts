import { openDevice } from "../../engine/index.ts";
import { hasWebGpu } from "./adapter.ts";

export const FAST_BACKENDS = hasWebGpu() ? ["wasm", "webgpu"] : ["wasm"];
export const BACKENDS = ["reference", ...FAST_BACKENDS];

/** Gives `deviceFor(backend)`, which opens each back end once and disposes of it after the suite. */
export function sharedDevices(suite) {
  const devices = new Map();
  suite.after(async () => {
    for (const device of devices.values()) await (await device).dispose();
  });
  return (backend) => {
    if (!devices.has(backend)) devices.set(backend, openDevice({ backend }));
    return devices.get(backend);
  };
}
