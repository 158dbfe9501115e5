// Takes a policy file apart and edits it, with no use of the code that writes one.

export function headerOf(bytes) {
  const length = Number(Buffer.from(bytes).readBigUInt64LE());
  return { length, header: JSON.parse(Buffer.from(bytes).toString("utf8", 8, 8 + length)) };
}

export function withHeader(bytes, text) {
  const prefix = Buffer.alloc(8);
  prefix.writeBigUInt64LE(BigInt(Buffer.byteLength(text)));
  return Buffer.concat([prefix, Buffer.from(text), bytes.subarray(8 + headerOf(bytes).length)]);
}

export function withMetadata(bytes, changes) {
  const { header } = headerOf(bytes);
  return withHeader(bytes, JSON.stringify({ ...header, __metadata__: { ...header.__metadata__, ...changes } }));
}

const COVERED = "format formatVersion writtenBy method preset seed features trade settings custom iteration iterations";

/** With the checksum that the manual defines, so that an edit gets past it. */
export function resealed(bytes) {
  const { length, header } = headerOf(bytes);
  const { __metadata__: metadata, ...tensors } = header;
  const lines = (metadata.formatVersion === "1" ? [] : COVERED.split(" ")).map((field) =>
    Buffer.from(`${metadata[field]}\n`),
  );
  const data = Object.keys(tensors)
    .sort()
    .map((name) => bytes.subarray(8 + length).subarray(...tensors[name].data_offsets));
  let hash = 2166136261n;
  for (const byte of Buffer.concat([...lines, ...data])) hash = ((hash ^ BigInt(byte)) * 16777619n) % 2n ** 32n;
  return withMetadata(bytes, { checksum: hash.toString(16) });
}
