import { PARAMETERS } from "../layout.ts";
import { type Code, simd } from "./code.ts";
import * as local from "./local.ts";
import * as v128 from "./v128.ts";

export const splat = simd(0x11);
export const extract = (lane: number): Code => [simd(0x1b), lane];
export const eq = simd(0x37);
export const lt = simd(0x3a);
export const le = simd(0x3e);
export const shl = simd(0xab);
export const shr = simd(0xad);
export const add = simd(0xae);
export const sub = simd(0xb1);
export const mul = simd(0xb5);
export const min = simd(0xb7);
export const max = simd(0xb9);
export const fromFloat = simd(0xf9);
export const relaxedSelect = simd(0x10b);

// SIMD has no integer division. Two halves in float64 are exact. Dividing by 0 divides by 1, as in WGSL.
const [DIVIDEND, DIVISOR] = [PARAMETERS, PARAMETERS + 1];
const [toFloat64, divideFloat64, fromFloat64] = [simd(0xff), simd(0xf3), simd(0xfd)];

function divideHalf(first: number): Code {
  const widened = (x: number): Code => [local.get(x), local.get(x), v128.shuffle(first, first + 1, 0, 0), toFloat64];
  return [widened(DIVIDEND), widened(DIVISOR), divideFloat64, fromFloat64];
}

const takeOperands = [v128.splat(1), max, local.set(DIVISOR), local.set(DIVIDEND)];
export const div = [takeOperands, divideHalf(0), divideHalf(2), v128.shuffle(0, 1, 4, 5)];
