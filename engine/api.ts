// What every entry point of the engine exports. Each adds an `openDevice` for its own back ends.

// Tracing.
export { concat, stack } from "./join.ts";
export { Random, seedWords } from "./random.ts";
export { scan, type Tensors } from "./loop.ts";
export { readTensors, type StoredTensor, type StoredTensors, updatesOf, variablesOf } from "./named.ts";
export { constant, iota, type Operand, type Tensor } from "./tensor.ts";
export type { DType, Shape, Values } from "./shape.ts";
export { tensor, variable } from "./variable.ts";
export {
  type CompileOptions,
  type Device,
  evaluate,
  type Program,
  type SharedVariables,
  type Update,
} from "./device.ts";

// Running.
export type { BackendName, DeviceInfo, DeviceStats, KernelTime } from "./backend.ts";
export { grad } from "./autodiff.ts";
