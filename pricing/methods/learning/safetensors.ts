// The safetensors format: the header's length as 8 bytes, a JSON header, and then the tensors, little-endian.

import { sizeOf } from "../../../engine/shape.ts";
import type { StoredTensor } from "../../../rl/train.ts";
import { describe, InputError } from "../../base/input.ts";
import { LIMITS } from "../../base/limits.ts";

export interface Safetensors {
  metadata: Record<string, string>;
  tensors: Record<string, StoredTensor>;
}

const ARRAYS = { F32: Float32Array, F64: Float64Array };
const PREFIX = 8;

export function encodeSafetensors({ metadata, tensors }: Safetensors): Uint8Array {
  const header: Record<string, unknown> = { __metadata__: metadata };
  let size = 0;
  for (const [name, { shape, values }] of Object.entries(tensors)) {
    const dtype = values instanceof Float64Array ? "F64" : "F32";
    header[name] = { dtype, shape, data_offsets: [size, (size += values.byteLength)] };
  }
  const text = new TextEncoder().encode(JSON.stringify(header));
  const headerBytes = Math.ceil(text.length / 8) * 8;
  const bytes = new Uint8Array(PREFIX + headerBytes + size);
  new DataView(bytes.buffer).setBigUint64(0, BigInt(headerBytes), true);
  bytes.fill(" ".charCodeAt(0), PREFIX, PREFIX + headerBytes).set(text, PREFIX);
  let offset = PREFIX + headerBytes;
  for (const { values } of Object.values(tensors)) {
    bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), offset);
    offset += values.byteLength;
  }
  return bytes;
}

const damaged = (problem: string): InputError => new InputError(problem, "policy");
const isCounts = (value: unknown): value is number[] =>
  Array.isArray(value) && value.every((count) => Number.isSafeInteger(count) && count >= 0);

function readHeader(bytes: Uint8Array): { header: Record<string, unknown>; data: Uint8Array } {
  if (bytes.length <= PREFIX) throw damaged(`is truncated: it has only ${bytes.length} bytes`);
  if (bytes[PREFIX] !== "{".charCodeAt(0)) throw damaged("is not a safetensors file");
  const length = Number(new DataView(bytes.buffer, bytes.byteOffset).getBigUint64(0, true));
  if (length > LIMITS.policyHeaderBytes) {
    throw damaged(`claims a header of ${length} bytes; the limit is ${LIMITS.policyHeaderBytes}`);
  }
  if (PREFIX + length > bytes.length) throw damaged("is truncated: it ends inside its header");
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes.subarray(PREFIX, PREFIX + length));
    return { header: JSON.parse(text) as Record<string, unknown>, data: bytes.subarray(PREFIX + length) };
  } catch {
    throw damaged("is damaged: its header is not JSON");
  }
}

export function decodeSafetensors(bytes: Uint8Array): Safetensors {
  const { header, data } = readHeader(bytes);
  const { __metadata__: metadata, ...entries } = header;
  let claimed = 0;
  const tensors = Object.entries(entries).map(([name, entry]): [string, StoredTensor] => {
    const { dtype, shape, data_offsets: offsets } = (entry ?? {}) as Record<string, unknown>;
    const Values = dtype === "F32" || dtype === "F64" ? ARRAYS[dtype] : undefined;
    const [start = 0, end = -1] = isCounts(offsets) ? offsets : [];
    if (!Values || !isCounts(shape) || end - start !== sizeOf(shape) * Values.BYTES_PER_ELEMENT) {
      throw damaged(`is damaged: the entry for tensor ${describe(name)} is not valid`);
    }
    if (end > data.length) throw damaged(`is truncated: it ends before tensor ${describe(name)} does`);
    if ((claimed += end - start) > data.length) throw damaged("is damaged: its tensors overlap");
    return [name, { shape, values: new Values(new Uint8Array(data.subarray(start, end)).buffer) }];
  });
  if (claimed < data.length) throw damaged(`is damaged: ${data.length - claimed} bytes belong to no tensor`);
  const texts = Object.entries(metadata ?? {}).filter(([, value]) => typeof value === "string");
  return { metadata: Object.fromEntries(texts) as Record<string, string>, tensors: Object.fromEntries(tensors) };
}
