// The back ends that most prices do without, so that the pricing library can load them on demand.

export { openReference } from "./reference.ts";
export { openWebGpu } from "./webgpu/backend.ts";
