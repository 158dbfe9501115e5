// The sizes that the shaders are written for. The file imports nothing, so that bundlers put the numbers in their place.

export const WORKGROUP = 64;
/** The entries of the table that one dispatch can see. Each is four numbers. */
export const TABLE_ENTRIES = 1024;
export const TABLE_BYTES = 16 * TABLE_ENTRIES;

/** A matmul's largest square tile, the rows of it that one invocation sums, and the quads of its two sides. */
export const TILE_SIDE = 64;
export const TILE_ROWS = 16;
export const TILE_QUADS = 512;
/** Of an inner product's tile. With more, fewer than 8 waves fit an AMD SIMD. */
export const MOST_ENTRIES = 32;
export const LONGEST_SIDE = 8;

/** The quads of a row that one invocation can hold in registers from pass to pass. */
export const MOST_HELD = 16;
/** This many quads are two whole sectors of memory. */
export const SMALLEST_TEAM = 4;
