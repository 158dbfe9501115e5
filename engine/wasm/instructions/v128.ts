import { bitsOfFloat, type Code, SIMD, unsigned } from "./code.ts";

const memory = (opcode: number) => (byteOffset: number) => [SIMD + opcode, 2, unsigned(byteOffset)];
const littleEndian = (word: number): number[] => [0, 8, 16, 24].map((shift) => (word >>> shift) & 255);

export const load = memory(0x00);
export const loadSplat = memory(0x09);
export const loadLane = (byteOffset: number, lane: number): Code => [memory(0x56)(byteOffset), lane];
export const store = memory(0x0b);
export const constant = (words: readonly number[]): Code => [SIMD + 0x0c, words.map(littleEndian)];
export const splat = (word: number): Code => constant([word, word, word, word]);
export const splatFloat = (value: number): Code => splat(bitsOfFloat(value));
/** Picks four words from the eight in two vectors. */
export const shuffle = (...words: number[]): Code => [
  SIMD + 0x0d,
  words.map((word) => [0, 1, 2, 3].map((byte) => 4 * word + byte)),
];
export const and = SIMD + 0x4e;
export const or = SIMD + 0x50;
export const xor = SIMD + 0x51;
export const bitselect = SIMD + 0x52;
