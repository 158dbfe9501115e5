/** As in code.ts, which is not imported so that bundlers can inline the opcodes. */
const SIMD = 0x100;

export const eq = SIMD + 0x41;
export const ne = SIMD + 0x42;
export const lt = SIMD + 0x43;
export const gt = SIMD + 0x44;
export const le = SIMD + 0x45;
export const floor = SIMD + 0x68;
export const nearest = SIMD + 0x6a;
export const sqrt = SIMD + 0xe3;
export const add = SIMD + 0xe4;
export const sub = SIMD + 0xe5;
export const mul = SIMD + 0xe6;
export const div = SIMD + 0xe7;
// Unlike `min` and `max`, these are one x86 instruction each. They drop a NaN in the second operand.
export const pmin = SIMD + 0xea;
export const pmax = SIMD + 0xeb;
export const fromSigned = SIMD + 0xfa;
export const fromUnsigned = SIMD + 0xfb;
export const relaxedMulAdd = SIMD + 0x105;
