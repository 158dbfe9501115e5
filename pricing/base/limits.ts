/** Sizes beyond which input is refused at once, before anything is allocated. All are far above real use. */
export const LIMITS = {
  /** Of anything else that is counted. */
  count: 2 ** 53 - 1,
  assets: 256,
  steps: 100_000,
  years: 100,
  pillars: 10_000,
  /** Of a spot, an account, a strike or a position. */
  amount: 1e15,
  /** Assets × steps × Heston's sub-steps, for a simulation. */
  movesPerPath: 2_000_000,
  /** A path's number is one 32-bit word of the generator's counter. */
  paths: 4_000_000_000,
  /** The numbers that one iteration of training keeps on the device. */
  trainingNumbers: 400_000_000,
  /** The numbers that `simulate` gives. */
  pathNumbers: 100_000_000,
  threads: 256,
  nameLength: 200,
} as const;
