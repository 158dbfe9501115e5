// For a program that owns its process: the library never changes its host's flags.

import { setFlagsFromString } from "node:v8";

const NODE = Number.parseInt(process.versions.node);

/** Later Nodes have it on already. */
export function enableRelaxedSimd(): void {
  if (NODE < 22) setFlagsFromString("--experimental-wasm-relaxed-simd");
}

/**
 * The engine's compiler runs for under a second, and V8 spends more than that optimising it. Waiting ten times as long
 * before optimising a function saves a third of a short run's processor time. Later Nodes do not have this flag.
 */
export function optimiseLater(): void {
  if (NODE === 20) setFlagsFromString("--interrupt-budget=675840");
}
