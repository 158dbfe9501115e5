// The sizes at which the engine changes its method, on any back end. They affect speed alone. The file imports nothing,
// so that bundlers put the numbers in their place.

// Lowering.
export const LONGEST_UNROLLED_SUM = 64;
/** Some WebGPU drivers silently end a loop after 65,535 iterations. */
export const LONGEST_LOOP = 16_384;
/** A product adds its terms in turn. Equal terms all round the same way, and this many lose about 300 ULP. */
export const DEEPEST_PRODUCT = 2048;
/** An inner product with both sides this tall, and no longer than it is tall, is a plain product with a transpose. */
export const SHORTEST_TRANSPOSED_SIDE = 16;
export const SHORTEST_DOT = 32;
/** A product with so few results, and so deep, puts its depth in the lanes. */
export const LARGEST_INNER_PRODUCT = 256;
export const SHALLOWEST_INNER_PRODUCT = 4096;
export const LARGEST_PARTIAL_SUM = 2 ** 16;
/** How many entries of a running total one kernel adds in turn. */
export const LONGEST_BLOCK = 16;

// Views, which are computed wherever they are read.
/** A view of more parts than this would choose among them all for each element. */
export const MOST_VIEWED_PARTS = 16;
/** Views are resolved by recursion, so a longer chain is broken by a job. */
export const DEEPEST_VIEW = 200;
/** A join or a look-up forks, as it asks each of its inputs for a different element. In a chain the forks multiply. */
export const MOST_FORKS = 32;
/** Up to this length, a gather selects among all the entries, which can then stay in registers. */
export const LONGEST_SELECTION = 8;
export const MOST_INLINED_TERMS = 64;
export const MOST_INLINED_PARTS = 8;
/** The element-wise ops before a reduction that it computes itself. */
export const LONGEST_TERM = 8;

// Kernels.
/** A gather's gradient is a sum under a mask, which fuses, while that is at most this many times a scatter's work. */
export const MOST_MASKING = 16;
/** A scatter with more terms for one entry keeps what they lose to rounding. */
export const LONGEST_PLAIN_SUM = 1024;
export const SCATTER_COST = 16;
/** An epilogue is repeated for every accumulator of a tile. */
export const EPILOGUE_COST = 48;
/** The spans that a row kernel's rows are cut into. */
export const ROW_SPANS = 32;
/** Below this, making a view of a row on the host costs more than copying it word by word. */
export const SHORTEST_BULK_COPY = 64;

// Memory.
/** A batch of paths is usually longer, so their number does not change a shader by moving a buffer. */
export const LONGEST_UNSHARED_SIDE = 512;

// What a device keeps of disposed programs, for reuse.
export const MOST_KEPT_PROGRAMS = 16;
export const MOST_KEPT_BYTES = 2 ** 26;
