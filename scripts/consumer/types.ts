// Compiled against the installed declarations, and never run.

import { price } from "passport-options";
import { auditFunction } from "passport-options/audit";
import { benchmark, type Measurement } from "passport-options/bench";
import { constant, type Device, openDevice, variable } from "passport-options/engine";
import * as onlyWasm from "passport-options/engine/wasm";
import * as onlyWebGpu from "passport-options/engine/webgpu";
import { exportProgram } from "passport-options/export";
import * as rl from "passport-options/rl";
import { loadTensors, saveTensors, type TensorFile } from "passport-options/safetensors";
import { shaderOp } from "passport-options/shader";

const trade = { market: { assets: [{ spot: 100, volatility: 0.3 }] }, contract: { maturity: 1, steps: 10 } };
const result = await price(trade, { method: "a2c", seed: 1, signal: new AbortController().signal });
const device: Device = await openDevice({ backend: "wasm", threads: 2 });
export const alone: Device[] = [await onlyWasm.openDevice({ threads: 1 }), await onlyWebGpu.openDevice()];
export const file: TensorFile = loadTensors(saveTensors({ x: { shape: [1], values: Float32Array.of(1) } }));
const x = variable([2], [1, 2]);
const { checks } = await auditFunction((a, b) => ({ sum: a.add(b) }), [x, x], { device, ulps: 4 });
const row: Measurement = await benchmark({ name: "exp", trace: () => x.exp(), flops: 2 }, { backend: "wasm" });
const twice = shaderOp({ reference: (a: typeof x) => a.mul(2), wgsl: "", workgroups: (a) => a.size });
export const { js, wasm } = await exportProgram({ inputs: { x }, outputs: { y: twice(x) } });
export const rows: Measurement[] = await benchmark([{ name: "twice", trace: () => twice(x) }], { device });
export const used = [rl, result.price.toFixed(), result.standardError.toFixed(), checks[0]?.detail, row.rate.toFixed()];

// @ts-expect-error: the result is typed.
export const text: string = result.price;
// @ts-expect-error: so are the options.
await price(trade, { method: "no-such-method" });
// @ts-expect-error: internal members are left out.
export const internal = constant(1).op;
// @ts-expect-error: the function takes more tensors than it is given.
await auditFunction((a, b) => a.add(b), [x]);
// @ts-expect-error: a trace gives tensors.
await benchmark({ name: "none", trace: () => 1 });
