// Turns a policy file of an earlier format into one that the present reader takes.
// Format 2 needs no change: format 3 only added a set of features, and settings that are off where a file lacks them.

import type { ParsedFile } from "../../engine/tensor-file.ts";
import { checksumOf } from "../base/checksum.ts";

/** In format 1 the checksum covered only the tensors. A file that fails it is left for the reader to refuse. */
export function migratePolicy(file: ParsedFile): ParsedFile {
  const { metadata, tensors } = file;
  if (metadata.formatVersion !== "1" || metadata.checksum !== checksumOf(tensors, metadata, [])) return file;
  return { ...file, metadata: { ...metadata, checksum: checksumOf(tensors, metadata) } };
}
