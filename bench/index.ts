export { benchmark, type BenchmarkOptions, type Kernel, type KernelMeasurement } from "./benchmark.ts";
export type { Measurement } from "./measure.ts";
