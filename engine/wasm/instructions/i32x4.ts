/** As in code.ts, which is not imported so that bundlers can inline the opcodes. */
const SIMD = 0x100;

export const splat = SIMD + 0x11;
/** The number of a lane follows it. */
export const extract = SIMD + 0x1b;
export const eq = SIMD + 0x37;
export const lt = SIMD + 0x3a;
export const le = SIMD + 0x3e;
export const shl = SIMD + 0xab;
export const shr = SIMD + 0xad;
export const add = SIMD + 0xae;
export const sub = SIMD + 0xb1;
export const mul = SIMD + 0xb5;
export const min = SIMD + 0xb7;
export const max = SIMD + 0xb9;
export const fromFloat = SIMD + 0xf9;
export const relaxedSelect = SIMD + 0x10b;
