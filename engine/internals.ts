// What `rl` and `pricing` use of the engine: all that users get but `openDevice`, and some helpers.

export * from "./api.ts";
export { powerOfTwoAbove, range, roundUp, rowsOf, sameShape, showShape, sizeOf, sumOf } from "./shape.ts";
export { mapValues, selectState, under, variableFrom, withValues } from "./named.ts";
export { scalar } from "./variable.ts";
export { modulo, tile, uniformIndex } from "./batch.ts";
export { getOrCreate, topologicalOrder } from "./graph.ts";
