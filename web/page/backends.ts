// The choice of back end, and the sentence that says what it comes to on this machine.

import { describeDevice } from "../../audit/report.ts";
import type { Backend, Found } from "./worker/tasks.ts";

export type Choice = Backend | "auto";

export const NAMES = { auto: "Automatic", webgpu: "WebGPU", wasm: "WebAssembly" };

export function resolve(choice: Choice, { webgpu }: Found): Backend {
  if (choice !== "auto") return choice;
  return typeof webgpu === "string" || webgpu.software ? "wasm" : "webgpu";
}

/** A back end and its device, or why it has none. */
export function describeBackend(backend: Backend, found: Found): string {
  const device = found[backend];
  if (typeof device === "string") return `${NAMES[backend]} is unavailable: ${device}`;
  return `${backend === "webgpu" ? "WebGPU on " : ""}${describeDevice(device)}`;
}

export function explain(choice: Choice, found: Found, isIsolated: boolean): string {
  const backend = resolve(choice, found);
  if (typeof found[backend] === "string") return `${describeBackend(backend, found)}.`;
  const sentences = [`Using ${describeBackend(backend, found)}.`];
  if (backend === "webgpu" && choice === "auto") sentences.push("Pricing leaves small work to WebAssembly.");
  if (backend === "wasm" && !isIsolated) sentences.push("More threads would need a cross-origin isolated page.");
  if (backend === "wasm" && choice === "auto") {
    const reason = typeof found.webgpu === "string" ? found.webgpu : "its only adapter is emulated on the CPU";
    sentences.push(`WebGPU was passed over: ${reason}.`);
  }
  return sentences.join(" ");
}
