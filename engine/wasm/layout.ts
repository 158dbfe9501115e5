// Where things are, as the host, the worker threads and the compiled code all agree.

// Memory.
export const PAGE_BYTES = 65_536;
/** 2 GiB, so that every address is a positive i32. */
export const MOST_PAGES = 32_768;
export const HEAP_BYTES = MOST_PAGES * PAGE_BYTES;
/** Two cache lines, so that threads do not contend for one. */
export const ALIGNMENT = 128;

// The i32 parameters of every function. Those from the first counter on are `COUNTERS`.
export const SCRATCH_PARAMETER = 0;
export const FIRST_PARAMETER = 1;
export const COUNT_PARAMETER = 2;
export const COUNTER_PARAMETERS = 3;
/** The next two locals are spare vectors. */
export const PARAMETERS = 8;

// Functions.
/** The host's function, which a timed run calls after each kernel with that kernel's number. */
export const TICK = 0;
export const FIRST_KERNEL = 1;

// The words of the threads' shared control block. Tickets only ever rise, so a stale claim fails.
export const NEXT_TICKET = 0;
export const END_TICKET = 1;
export const DONE_TICKETS = 2;
export const SIGNAL = 3;
export const MAIL = 4;
/** The work on offer: the ticket of span 0, the program, the segment, and then the counters. */
export const OFFER = 5;
