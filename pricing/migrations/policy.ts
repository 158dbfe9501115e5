// Policy files of earlier formats. Format 3 added settings that are off where a file lacks them. Format 4 added the
// scales of named features, and a policy without those is played with the features that it was trained on.

import type { ParsedFile } from "../../engine/tensor-file.ts";
import { checksumOf } from "../base/checksum.ts";

export const EARLIER_FEATURES = ["scaled", "extended", "valued"] as const;

export { earlierObserver } from "./features.ts";

/** In format 1 the checksum covered only the tensors. A file that fails it is left for the reader to refuse. */
export function migratePolicy(file: ParsedFile): ParsedFile {
  const { metadata, tensors } = file;
  if (metadata.formatVersion !== "1" || metadata.checksum !== checksumOf(tensors, metadata, [])) return file;
  return { ...file, metadata: { ...metadata, checksum: checksumOf(tensors, metadata) } };
}
