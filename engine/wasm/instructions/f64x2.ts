/** As in code.ts, which is not imported so that bundlers can inline the opcodes. */
const SIMD = 0x100;

export const div = SIMD + 0xf3;
export const toUnsigned = SIMD + 0xfd;
export const fromUnsigned = SIMD + 0xff;
