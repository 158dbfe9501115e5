/** Sizes beyond which input is refused at once, before anything is allocated. All are far above real use. */
export const LIMITS = {
  assets: 256,
  steps: 100_000,
  /** A path's number is one 32-bit word of the generator's counter. */
  paths: 4_000_000_000,
  hiddenLayers: 8,
  hiddenUnits: 1024,
  threads: 256,
  nameLength: 200,
} as const;
