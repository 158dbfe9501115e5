/** Sizes beyond which a file is refused before it is taken apart. All are far above real use. */
export const FILE_LIMITS = {
  textBytes: 128 * 2 ** 20,
  jsonBytes: 16 * 2 ** 20,
  policyBytes: 2 ** 30,
  /** Just under the longest string that Node can hold. */
  resultBytes: 500 * 2 ** 20,
  jsonDepth: 64,
  lines: 1_000_000,
  cells: 20_000_000,
  trades: 200_000,
  /** How far down a table its header is looked for. */
  titleRows: 100,
} as const;
