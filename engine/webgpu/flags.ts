// The flags of `GPUBufferUsage`, `GPUMapMode` and `GPUShaderStage`, which are globals only in browsers.

export const MAP_READ = 1;
export const COPY_SRC = 4;
export const COPY_DST = 8;
export const UNIFORM = 64;
export const STORAGE = 128;
export const QUERY_RESOLVE = 512;
export const COMPUTE = 4;
