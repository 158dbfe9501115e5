// The layout of a safetensors file: the header's length as 8 bytes, a JSON header, and then the tensors, little-endian.

import { mapValues, type StoredTensors } from "./named.ts";
import { roundUp, sizeOf, type Values } from "./shape.ts";

/** A file whose tensors are still bytes. Each has a buffer of its own. */
export interface ParsedFile {
  tensors: Record<string, { dtype: string; shape: number[]; values: Uint8Array<ArrayBuffer> }>;
  metadata: Record<string, string>;
}

const PREFIX = 8;
export const WRITTEN_TYPES: Record<string, new (bytes: ArrayBuffer) => Values> = {
  F32: Float32Array,
  F64: Float64Array,
  U32: Uint32Array,
};

export function dtypeOf(values: Values): string | undefined {
  return Object.keys(WRITTEN_TYPES).find((type) => values instanceof WRITTEN_TYPES[type]!);
}

export function writeFile(tensors: StoredTensors, metadata: Record<string, string>): Uint8Array {
  // Wider types go first, so that each tensor is aligned.
  const width = (name: string): number => tensors[name]!.values.BYTES_PER_ELEMENT;
  const names = Object.keys(tensors).sort((a, b) => width(b) - width(a));
  let size = 0;
  const entries = names.map((name) => {
    const { shape, values } = tensors[name]!;
    return [name, { dtype: dtypeOf(values), shape, data_offsets: [size, (size += values.byteLength)] }] as const;
  });
  const text = new TextEncoder().encode(JSON.stringify({ __metadata__: metadata, ...Object.fromEntries(entries) }));
  const start = PREFIX + roundUp(text.length, 8);
  const bytes = new Uint8Array(start + size);
  new DataView(bytes.buffer).setUint32(0, start - PREFIX, true);
  bytes.fill(" ".charCodeAt(0), PREFIX, start).set(text, PREFIX);
  for (const [name, { data_offsets: offsets }] of entries) {
    const { buffer, byteOffset, byteLength } = tensors[name]!.values;
    bytes.set(new Uint8Array(buffer, byteOffset, byteLength), start + offsets[0]);
  }
  return bytes;
}

export function isCounts(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((count) => Number.isSafeInteger(count) && count >= 0);
}

export function refuse(problem: string): never {
  throw new RangeError(`The file ${problem}`);
}

function readHeader(bytes: Uint8Array): { header: Record<string, Record<string, unknown> | null>; data: Uint8Array } {
  const MAX_HEADER_BYTES = 2 ** 24;
  if (bytes.length <= PREFIX) refuse(`is truncated: it has only ${bytes.length} bytes`);
  if (bytes[PREFIX] !== "{".charCodeAt(0)) refuse("is not a safetensors file");
  const length = Number(new DataView(bytes.buffer, bytes.byteOffset).getBigUint64(0, true));
  if (length > MAX_HEADER_BYTES) refuse(`claims a header of ${length} bytes; the limit is ${MAX_HEADER_BYTES}`);
  if (PREFIX + length > bytes.length) refuse("is truncated: it ends inside its header");
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes.subarray(PREFIX, PREFIX + length));
    return { header: JSON.parse(text), data: bytes.subarray(PREFIX + length) };
  } catch {
    refuse("is damaged: its header is not JSON");
  }
}

export function subjectOf(name: string): string {
  return `tensor ${JSON.stringify(name.length > 40 ? `${name.slice(0, 40)}…` : name)}`;
}

/** Throws a `RangeError` that names the cause if the bytes are not a safetensors file. */
export function parseFile(bytes: Uint8Array): ParsedFile {
  const { header, data } = readHeader(bytes);
  const { __metadata__: metadata, ...entries } = header;
  const spans: [start: number, end: number][] = [];
  let claimed = 0;
  const tensors = mapValues(entries, (entry, name) => {
    const { dtype, shape, data_offsets: offsets } = entry ?? {};
    const type = typeof dtype === "string" ? dtype : "";
    // Every other type has its width in its name, such as BF16 or F8_E4M3.
    const bits = type === "BOOL" ? 8 : Number(/^[A-Z]+(\d+)(_\w+)?$/.exec(type)?.[1]);
    const [start = 0, end = -1] = isCounts(offsets) ? offsets : [];
    if (!isCounts(shape) || 8 * (end - start) !== sizeOf(shape) * bits) {
      refuse(`is damaged: the entry for ${subjectOf(name)} is not valid`);
    }
    if (end > data.length) refuse(`is truncated: it ends before ${subjectOf(name)} does`);
    if ((claimed += end - start) > data.length) refuse("is damaged: its tensors overlap");
    if (end > start) spans.push([start, end]);
    return { dtype: type, shape, values: new Uint8Array(data.subarray(start, end)) };
  });
  if (claimed < data.length) refuse(`is damaged: ${data.length - claimed} bytes belong to no tensor`);
  spans.sort(([a], [b]) => a - b);
  if (spans.some(([start], i) => i > 0 && start < spans[i - 1]![1])) refuse("is damaged: its tensors overlap");
  const texts = Object.entries(metadata ?? {}).filter(([, value]) => typeof value === "string");
  return { tensors, metadata: Object.fromEntries(texts) as Record<string, string> };
}
