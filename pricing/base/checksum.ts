// The checksum of a policy file.

// prettier-ignore
const COVERED = [
  "format", "formatVersion", "writtenBy", "method", "preset", "seed", "features", "trade", "settings", "custom",
  "iteration", "iterations",
];

/** FNV-1a over a line for each of `fields`, and then the tensors' bytes in the order of their names. */
export function checksumOf(
  tensors: Record<string, { values: ArrayBufferView }>,
  metadata: Record<string, string>,
  fields = COVERED,
): string {
  const lines = fields.map((field) => new TextEncoder().encode(`${metadata[field]}\n`));
  const names = Object.keys(tensors).sort();
  let hash = 0x811c9dc5;
  for (const { buffer, byteOffset, byteLength } of [...lines, ...names.map((name) => tensors[name]!.values)]) {
    for (const byte of new Uint8Array(buffer, byteOffset, byteLength)) hash = Math.imul(hash ^ byte, 0x01000193);
  }
  return (hash >>> 0).toString(16);
}
