// The software adapter, posing as hardware. It counts what it is asked to do, and can be made to fail.

import { create, globals } from "webgpu";

const HARDWARE = { vendor: "acme", architecture: "one", device: "Acme GPU", description: "", isFallbackAdapter: false };
let dawn;

function override(object, name, value) {
  return Object.defineProperty(object, name, { value, configurable: true });
}

/** Runs `action` while `prototype[name]` first calls `before`, and is skipped if that gives false. */
async function intercepting([prototype, name], before, action) {
  const original = prototype[name];
  override(prototype, name, function (...args) {
    return before(...args) === false ? undefined : original.apply(this, args);
  });
  try {
    return await action();
  } finally {
    override(prototype, name, original);
  }
}

/**
 * Runs `action(seen)` with the adapter as `navigator.gpu`. `seen` has the devices opened, the workgroups of each
 * dispatch, and the numbers of maps and of pipelines.
 *
 * `rewrite` changes each shader's source, and `limits` replace the device's. With `isDry`, dispatches are counted but
 * not run, which saves the adapter's slow compiling. `onDispatch` is called before each, with `seen`. `subgroup` is
 * the fewest and the most invocations in one; without it, none is used.
 */
export async function withFakeGpu(
  { rewrite = (code) => code, limits = {}, isDry = false, onDispatch, subgroup } = {},
  action,
) {
  dawn ??= create([]);
  const seen = { devices: [], dispatches: [], maps: 0, pipelines: 0, requiredLimits: undefined };
  async function requestAdapter() {
    const adapter = await dawn.requestAdapter();
    async function requestDevice(descriptor) {
      const device = await adapter.requestDevice(descriptor);
      const createShaderModule = device.createShaderModule.bind(device);
      override(
        device,
        "createShaderModule",
        ({ code }) => (seen.pipelines++, createShaderModule({ code: rewrite(code) })),
      );
      const real = device.limits;
      override(device, "limits", new Proxy({}, { get: (_, name) => limits[name] ?? real[name] }));
      seen.devices.push(device);
      seen.requiredLimits = descriptor?.requiredLimits;
      return override(device, "adapterInfo", {
        ...HARDWARE,
        subgroupMinSize: subgroup?.[0],
        subgroupMaxSize: subgroup?.[1],
      });
    }
    return { info: HARDWARE, features: adapter.features, limits: (seen.adapterLimits = adapter.limits), requestDevice };
  }
  function dispatch(x, y = 1) {
    onDispatch?.(seen);
    seen.dispatches.push(x * y);
    return !isDry;
  }

  const before = Object.getOwnPropertyDescriptor(globalThis, "navigator");
  override(globalThis, "navigator", { gpu: { requestAdapter } });
  try {
    return await intercepting([globals.GPUComputePassEncoder.prototype, "dispatchWorkgroups"], dispatch, () =>
      intercepting(
        [globals.GPUBuffer.prototype, "mapAsync"],
        () => ++seen.maps,
        () => action(seen),
      ),
    );
  } finally {
    if (before) Object.defineProperty(globalThis, "navigator", before);
    else delete globalThis.navigator;
  }
}
