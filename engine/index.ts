export { grad } from "./autodiff.ts";
export type { BackendName, DeviceInfo, DeviceStats, Values } from "./backend.ts";
export {
  type CompileOptions,
  type Device,
  evaluate,
  type Program,
  type SharedVariables,
  type Update,
} from "./device.ts";
export { concat, stack } from "./join.ts";
export { scan, type Tensors } from "./loop.ts";
export { type DeviceOptions, openDevice } from "./open.ts";
export { Random, seedWords } from "./random.ts";
export type { DType, Shape } from "./shape.ts";
export { constant, iota, type Operand, type Tensor } from "./tensor.ts";
export { variable } from "./variable.ts";
