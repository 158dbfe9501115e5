// The numbers that fit the `webgpu` back end to a GPU and its driver. The file imports nothing, so that bundlers put the
// numbers in their place.

// Memory.
/** 128 MiB, which every device can bind. */
export const SCRATCH_WORDS = 2 ** 25;
/** What a workgroup copies to its own memory, in words. With more, fewer than 8 waves fit an AMD SIMD. */
export const FEWEST_STAGED_WORDS = 16;
export const MOST_STAGED_WORDS = 2048;
/** What an invocation keeps in registers from kernel to kernel. */
export const MOST_OWN_WORDS = 128;
/** More readers of one value would each start a sum of their own, and so take more registers than they free. */
export const MOST_EARLY_READERS = 8;

// Products.
/** The outputs of a kernel that keeps a GPU busy, and the least depth that is worth a partial result. */
export const FULL_KERNEL = 2 ** 16;
export const SHALLOWEST_PART = 256;
/** A product this tall and shallow, with simple ops after it up to this cost, is cheaper to compute again than to load. */
export const RECOMPUTED_HEIGHT = 16;
export const RECOMPUTED_DEPTH = 8;
export const RECOMPUTED_COST = 24;

// Bundles.
/** The instructions in a bundle's source, which a driver has to compile: outside a loop, and for a loop's one step. */
export const MOST_STRAIGHT_CODE = 4096;
export const MOST_LOOP_CODE = 7168;
/** The instructions for one element of a kernel that is limited by memory. */
export const MOST_PLAIN_COST = 24;
/** A longer and dearer kernel is launched alone, with an invocation for each of its turns. */
export const MOST_TURNS_IN_SERIES = 16;
export const MOST_WORK_IN_SERIES = 1024;
/** A loop with a longer kernel than this stays outside the shaders, where that kernel's turns can run side by side. */
export const MOST_TURNS_IN_A_LOOP = 1024;
/** What one invocation does in one launch. Some drivers silently end a shader's loops after 65,535 turns in all. */
export const MOST_WORK_IN_A_LAUNCH = 2 ** 22;
export const MOST_TURNS_IN_A_LAUNCH = 60_000;

// Limits that every device has.
export const MOST_WORKGROUPS = 65_535;
/** A binding starts at a multiple of this. */
export const BINDING_BYTES = 256;

// The queue.
/** In instructions: some tens of milliseconds on a small GPU, and so far from any watchdog. */
export const LONGEST_DISPATCH = 1.6e10;
/** In characters, of all the kernels that share a dispatch. */
export const LONGEST_SHARED_SOURCE = 150_000;
export const MOST_DISPATCHES_IN_A_SUBMIT = 8192;
/** How far the host may run ahead. Firefox takes 100 ms to report that work is done, so a short queue would starve. */
export const MOST_QUEUED_SUBMITS = 32;
export const MOST_QUEUED_WORK = 3.2e10;
/** Of a dispatch that a loop repeats. Each costs a wait for the device. */
export const TIMED_LAUNCHES = 4;

// What is kept for reuse.
export const MOST_KEPT_PIPELINES = 256;
/** Up to this many bytes of a program's tensors can be read without a new buffer. */
export const RESERVED_BYTES = 2 ** 24;
/** Reads that overlap each need a buffer. */
export const MOST_KEPT_BUFFERS = 8;
