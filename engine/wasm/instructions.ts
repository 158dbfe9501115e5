// The WebAssembly instructions that kernels use, as bytes. Code is emitted from TypeScript, so no compiler is needed.

/** Bytes, nested freely. */
export type Code = number | readonly Code[];

export function flatten(code: readonly Code[], bytes: number[] = []): number[] {
  for (let i = 0; i < code.length; i++) {
    const part = code[i]!;
    if (typeof part === "number") bytes.push(part);
    else flatten(part, bytes);
  }
  return bytes;
}

export function unsigned(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...unsigned(Math.floor(value / 128))];
}

function signed(value: number): number[] {
  return value >= -64 && value < 64 ? [value & 127] : [(value & 127) | 128, ...signed(value >> 7)];
}

export function bitsOfFloat(value: number): number {
  return new Uint32Array(Float32Array.of(value).buffer)[0]!;
}

const simd = (opcode: number): Code => [0xfd, ...unsigned(opcode)];
const memory = (opcode: number) => (byteOffset: number) => [simd(opcode), 2, unsigned(byteOffset)];
const littleEndian = (word: number): number[] => [0, 8, 16, 24].map((shift) => (word >>> shift) & 255);

export const local = {
  get: (index: number): Code => [0x20, unsigned(index)],
  set: (index: number): Code => [0x21, unsigned(index)],
  tee: (index: number): Code => [0x22, unsigned(index)],
};

/** Every function takes this many i32 parameters, and its next two locals are spare vectors. */
export const PARAMETERS = 8;

export const control = {
  loop: [0x03, 0x40],
  if: [0x04, 0x40],
  end: 0x0b,
  repeatIf: [0x0d, 0],
  call: (index: number): Code => [0x10, unsigned(index)],
  select: 0x1b,
  fill: [0xfc, 0x0b, 0],
};

export const i32 = {
  const: (value: number): Code => [0x41, signed(value | 0)],
  lt: 0x49,
  add: 0x6a,
  sub: 0x6b,
  mul: 0x6c,
  div: 0x6e,
  and: 0x71,
  shr: 0x76,
};

export const v128 = {
  load: memory(0x00),
  loadSplat: memory(0x09),
  loadLane: (byteOffset: number, lane: number): Code => [memory(0x56)(byteOffset), lane],
  store: memory(0x0b),
  const: (words: readonly number[]): Code => [simd(0x0c), words.map(littleEndian)],
  splat: (word: number): Code => v128.const([word, word, word, word]),
  splatFloat: (value: number): Code => v128.splat(bitsOfFloat(value)),
  /** Picks four words from the eight in two vectors. */
  shuffle: (...words: number[]): Code => [simd(0x0d), words.map((word) => [0, 1, 2, 3].map((byte) => 4 * word + byte))],
  and: simd(0x4e),
  or: simd(0x50),
  xor: simd(0x51),
  bitselect: simd(0x52),
};

export const f32x4 = {
  eq: simd(0x41),
  ne: simd(0x42),
  lt: simd(0x43),
  gt: simd(0x44),
  le: simd(0x45),
  floor: simd(0x68),
  nearest: simd(0x6a),
  sqrt: simd(0xe3),
  add: simd(0xe4),
  sub: simd(0xe5),
  mul: simd(0xe6),
  div: simd(0xe7),
  // Unlike `min` and `max`, these are one x86 instruction each. They drop a NaN in the second operand.
  pmin: simd(0xea),
  pmax: simd(0xeb),
  fromSigned: simd(0xfa),
  fromUnsigned: simd(0xfb),
  relaxedMulAdd: simd(0x105),
};

/** `pmin` or `pmax`, with every bit set where the second operand is NaN: three x86 instructions, against about eight. */
export function keepingNaN(pick: Code): Code {
  return [local.tee(PARAMETERS), pick, local.get(PARAMETERS), local.get(PARAMETERS), f32x4.ne, v128.or];
}

const f64x2 = { div: simd(0xf3), toUnsigned: simd(0xfd), fromUnsigned: simd(0xff) };
const unsignedMax = simd(0xb9);

/** SIMD has no integer division. Two halves in float64 are exact. Dividing by 0 divides by 1, as in WGSL. */
function divideUnsigned(): Code {
  const [dividend, divisor] = [PARAMETERS, PARAMETERS + 1];
  const half = (first: number): Code => {
    const widened = (x: number) => [
      local.get(x),
      local.get(x),
      v128.shuffle(first, first + 1, 0, 0),
      f64x2.fromUnsigned,
    ];
    return [widened(dividend), widened(divisor), f64x2.div, f64x2.toUnsigned];
  };
  const takeOperands = [v128.splat(1), unsignedMax, local.set(divisor), local.set(dividend)];
  return [takeOperands, half(0), half(2), v128.shuffle(0, 1, 4, 5)];
}

export const i32x4 = {
  splat: simd(0x11),
  extract: (lane: number): Code => [simd(0x1b), lane],
  eq: simd(0x37),
  lt: simd(0x3a),
  le: simd(0x3e),
  shl: simd(0xab),
  shr: simd(0xad),
  add: simd(0xae),
  sub: simd(0xb1),
  mul: simd(0xb5),
  div: divideUnsigned(),
  min: simd(0xb7),
  max: unsignedMax,
  fromFloat: simd(0xf9),
  relaxedSelect: simd(0x10b),
};
