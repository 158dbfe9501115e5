// The library for a bundler that splits code. `price` then fetches the engine only for a trade that needs it. In one
// file, that would save nothing and cost some kilobytes.

export * from "./index.ts";
export { price } from "./host.ts";
