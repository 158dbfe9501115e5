import { setFlagsFromString } from "node:v8";

/** For a program that owns its process: the library never changes its host's flags. Later Nodes have it on already. */
export function enableRelaxedSimd(): void {
  if (Number.parseInt(process.versions.node) < 22) setFlagsFromString("--experimental-wasm-relaxed-simd");
}
