// The bits of some float32 numbers, and masks for their fields.

export const sign = 0x80000000;
export const mantissa = 0x7fffff;
export const one = 0x3f800000;
export const rootHalf = 0x3f3504f3;
export const infinity = 0x7f800000;
export const minusInfinity = 0xff800000;
export const notANumber = 0x7fc00000;
