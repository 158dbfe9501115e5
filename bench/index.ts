export { benchmark, type Kernel } from "./benchmark.ts";
export type { Measurement } from "./measure.ts";
