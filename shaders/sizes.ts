// The sizes that the shaders are written for. The file imports nothing, so that bundlers put the numbers in their place.

export const WORKGROUP = 64;
/** The entries of the table that one dispatch can see. Each is four numbers. */
export const TABLE_ENTRIES = 1024;
export const TABLE_BYTES = 16 * TABLE_ENTRIES;

/** The rows that one invocation of a matmul sums, and the most words and steps along the depth in a workgroup's tile. */
export const TILE_ROWS = 16;
export const TILE_WORDS = 2048;
export const TILE_DEPTH = 64;
/** Of an inner product's tile. With more, fewer than 8 waves fit an AMD SIMD. */
export const MOST_ENTRIES = 32;
export const LONGEST_SIDE = 8;

/** In quads: the longest row that belongs to one invocation, and what one can hold in registers from pass to pass. */
export const LONGEST_PRIVATE_ROW = 63;
export const MOST_HELD = 16;
