// The numbers that fit the `wasm` back end to a processor. They affect speed alone. The file imports nothing, so that
// bundlers put the numbers in their place.

// Register tiles.
/** Eight accumulators hide the latency of a multiply-add, and leave x86 enough of its sixteen registers. */
export const ACCUMULATORS = 8;
/** In quads, or for an inner product in columns. */
export const TILE_WIDTH = 4;
/** A map that costs no more than a copy takes several rows at a time. They share the loop's overhead and cache lines. */
export const COPY_COST = 2;
export const ROWS_IN_A_COPY = 4;

// Caches.
export const CACHE_LINE_WORDS = 16;
/** Well inside a second-level cache. Blocks small enough for the first level lose more to each kernel's set-up. */
export const SCRATCH_WORDS = 16_384;
/** The lanes in a block that uses scratch memory, and in one that uses none. */
export const NARROWEST_BLOCK = 16;
export const WIDEST_BLOCK = 256;
export const UNCACHED_BLOCK = 1024;
/** From these, a product's right side is packed into a block of its own, where its rows are adjacent. */
export const PACKED_DEPTH = 256;
export const PACKED_HEIGHT = 16;
/** A product with few rows waits on memory. Short parts of its depth, in wide blocks, read the right side nearly in order. */
export const STREAMED_HEIGHT = 8;
export const STREAMED_DEPTH = 256;
export const STREAMED_PART = 16;
export const STREAMED_WORDS = 2 ** 19;
/** Rows that are a multiple of this apart would all fall in a few sets of the cache. */
export const ALIASED_LANES = 256;

// Threads.
/** Enough for the threads to even out their shares. */
export const SPANS_A_THREAD = 8;
/** In instructions: a segment worth handing over, and the total after which workers are worth starting. */
export const WORTH_SHARING = 60_000;
export const WORTH_STARTING = 20_000_000;
/** The instructions that a thread runs before the event loop gets a turn. */
export const LONGEST_TURN = 100_000_000;
export const WORKER_SPINS = 20_000;
/** How long the caller spins for the last spans, and how long it then blocks before it lets the event loop run. */
export const SPINNING_MS = 0.05;
export const BLOCKING_MS = 2;
