// `passport-options/safetensors`. A file is the header's length as 8 bytes, a JSON header, and then the tensors, little-endian.

import { mapValues, type StoredTensors } from "./named.ts";
import { roundUp, sizeOf, type Values } from "./shape.ts";

export interface TensorFile {
  tensors: StoredTensors;
  metadata: Record<string, string>;
  /** Each tensor's type in the file, such as "BF16". */
  dtypes: Record<string, string>;
}

const PREFIX = 8;
const MAX_HEADER_BYTES = 2 ** 24;

/** The array that holds the bits of each type that can be read. */
const ARRAYS = {
  F32: Float32Array,
  F64: Float64Array,
  U32: Uint32Array,
  F16: Uint16Array,
  BF16: Uint16Array,
  BOOL: Uint8Array,
  U8: Uint8Array,
  U16: Uint16Array,
  U64: BigUint64Array,
  I8: Int8Array,
  I16: Int16Array,
  I32: Int32Array,
  I64: BigInt64Array,
};
type FileType = keyof typeof ARRAYS;
const WRITTEN_TYPES = ["F32", "F64", "U32"] as const;

/** The bytes of a safetensors file. */
export function saveTensors(tensors: StoredTensors, metadata: Record<string, string> = {}): Uint8Array {
  for (const [name, text] of Object.entries(metadata)) {
    if (typeof text !== "string") throw new TypeError(`The metadata "${name}" must be a string`);
  }
  // JSON can spell half of a surrogate pair, but UTF-8 cannot, so other readers would refuse the file.
  const broken = [...Object.keys(tensors), ...Object.entries(metadata).flat()].find((text) =>
    /\p{Surrogate}/u.test(text),
  );
  if (broken) throw new TypeError(`Cannot save ${JSON.stringify(broken)}: it has half of a surrogate pair`);
  // Wider types go first, so that each tensor is aligned.
  const width = (name: string): number => tensors[name]!.values?.BYTES_PER_ELEMENT;
  const names = Object.keys(tensors).sort((a, b) => width(b) - width(a));
  let size = 0;
  const entries = names.map((name) => {
    const { shape, values } = tensors[name]!;
    const dtype = WRITTEN_TYPES.find((type) => values instanceof ARRAYS[type]);
    if (!dtype || !isCounts(shape) || values.length !== sizeOf(shape) || name === "__metadata__") {
      throw new TypeError(`Cannot save "${name}": give a shape and a typed array that fills it, as readTensors does`);
    }
    return [name, { dtype, shape, data_offsets: [size, (size += values.byteLength)] }] as const;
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

function isCounts(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((count) => Number.isSafeInteger(count) && count >= 0);
}

function refuse(problem: string): never {
  throw new RangeError(`The file ${problem}`);
}

function readHeader(bytes: Uint8Array): { header: Record<string, Record<string, unknown> | null>; data: Uint8Array } {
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

/** IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
function fromHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

/** Exact copies: integers are uint32 if they all fit, and otherwise float64. */
function valuesOf(buffer: ArrayBuffer, dtype: FileType, subject: string): Values {
  const stored = new ARRAYS[dtype](buffer) as ArrayLike<number>;
  if (dtype === "F32" || dtype === "F64") return stored as Values;
  if (dtype === "F16") return Float32Array.from(stored, fromHalf);
  if (dtype === "BF16") return new Float32Array(Uint32Array.from(stored, (bits) => bits << 16).buffer);
  const integers = Float64Array.from(stored, Number);
  if (!integers.every(Number.isSafeInteger)) refuse(`has an integer of 2^53 or more in ${subject}`);
  return integers.every((x) => x === x >>> 0) ? new Uint32Array(integers) : integers;
}

/** Reads a safetensors file. Throws a `RangeError` that names the cause if the bytes are anything else. */
export function loadTensors(bytes: Uint8Array): TensorFile {
  if (!(bytes instanceof Uint8Array)) throw new TypeError("loadTensors takes a file's bytes, as a Uint8Array");
  const { header, data } = readHeader(bytes);
  const { __metadata__: metadata, ...entries } = header;
  const spans: [start: number, end: number][] = [];
  let claimed = 0;
  const tensors = mapValues(entries, (entry, name) => {
    const { dtype, shape, data_offsets: offsets } = entry ?? {};
    const subject = `tensor ${JSON.stringify(name.length > 40 ? `${name.slice(0, 40)}…` : name)}`;
    const type = typeof dtype === "string" ? dtype : "";
    if (/^(F4|F8_\w+|C64)$/.test(type)) refuse(`has ${subject} of type ${type}, which cannot be read`);
    const width = Object.hasOwn(ARRAYS, type) ? ARRAYS[type as FileType].BYTES_PER_ELEMENT : NaN;
    const [start = 0, end = -1] = isCounts(offsets) ? offsets : [];
    if (!isCounts(shape) || end - start !== sizeOf(shape) * width) {
      refuse(`is damaged: the entry for ${subject} is not valid`);
    }
    if (end > data.length) refuse(`is truncated: it ends before ${subject} does`);
    if ((claimed += end - start) > data.length) refuse("is damaged: its tensors overlap");
    if (end > start) spans.push([start, end]);
    return { shape, values: valuesOf(new Uint8Array(data.subarray(start, end)).buffer, type as FileType, subject) };
  });
  if (claimed < data.length) refuse(`is damaged: ${data.length - claimed} bytes belong to no tensor`);
  spans.sort(([a], [b]) => a - b);
  if (spans.some(([start], i) => i > 0 && start < spans[i - 1]![1])) refuse("is damaged: its tensors overlap");
  const texts = Object.entries(metadata ?? {}).filter(([, value]) => typeof value === "string");
  return {
    tensors,
    metadata: Object.fromEntries(texts) as Record<string, string>,
    dtypes: mapValues(entries, (entry) => entry!.dtype as string),
  };
}
