// `passport-options/safetensors`: tensors in files that other libraries read and write.

import { mapValues, type StoredTensors } from "./named.ts";
import { sizeOf, type Values } from "./shape.ts";
import { dtypeOf, isCounts, parseFile, refuse, subjectOf, writeFile } from "./tensor-file.ts";

export interface TensorFile {
  tensors: StoredTensors;
  metadata: Record<string, string>;
  /** Each tensor's type in the file, such as "BF16". */
  dtypes: Record<string, string>;
}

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

/** IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
function fromHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

/** Exact copies: integers are uint32 if they all fit, and otherwise float64. */
function valuesOf(buffer: ArrayBuffer, dtype: string, subject: string): Values {
  if (!(dtype in ARRAYS)) refuse(`has ${subject} of type ${dtype}, which cannot be read`);
  const stored = new ARRAYS[dtype as keyof typeof ARRAYS](buffer) as ArrayLike<number>;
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
  const { tensors, metadata } = parseFile(bytes);
  return {
    tensors: mapValues(tensors, ({ dtype, shape, values }, name) => ({
      shape,
      values: valuesOf(values.buffer, dtype, subjectOf(name)),
    })),
    metadata,
    dtypes: mapValues(tensors, ({ dtype }) => dtype),
  };
}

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
  for (const [name, { shape, values }] of Object.entries(tensors)) {
    if (dtypeOf(values) && isCounts(shape) && values.length === sizeOf(shape) && name !== "__metadata__") continue;
    throw new TypeError(`Cannot save "${name}": give a shape and a typed array that fills it, as readTensors does`);
  }
  return writeFile(tensors, metadata);
}
