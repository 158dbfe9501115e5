import type { Code } from "./code.ts";

export const lt = 0x49;
export const add = 0x6a;
export const sub = 0x6b;
export const mul = 0x6c;
export const div = 0x6e;
export const and = 0x71;
export const shr = 0x76;

function signed(value: number): number[] {
  return value >= -64 && value < 64 ? [value & 127] : [(value & 127) | 128, ...signed(value >> 7)];
}

export const constant = (value: number): Code => [0x41, signed(value | 0)];
