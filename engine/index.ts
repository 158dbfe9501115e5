export { grad } from "./autodiff.ts";
export type { BackendName, DeviceInfo, DeviceStats, Values } from "./backend.ts";
export {
  type CompileOptions,
  type Device,
  type DeviceOptions,
  evaluate,
  openDevice,
  type Program,
  type Update,
} from "./device.ts";
export { scan, type Tensors } from "./loop.ts";
export { Random, seedWords } from "./random.ts";
export type { DType, Shape } from "./shape.ts";
export { concat, constant, iota, type Operand, stack, type Tensor, variable } from "./tensor.ts";
