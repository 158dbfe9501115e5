import { PARAMETERS } from "../layout.ts";
import { type Code, simd } from "./code.ts";
import * as local from "./local.ts";
import * as v128 from "./v128.ts";

export const eq = simd(0x41);
export const ne = simd(0x42);
export const lt = simd(0x43);
export const gt = simd(0x44);
export const le = simd(0x45);
export const floor = simd(0x68);
export const nearest = simd(0x6a);
export const sqrt = simd(0xe3);
export const add = simd(0xe4);
export const sub = simd(0xe5);
export const mul = simd(0xe6);
export const div = simd(0xe7);
// Unlike `min` and `max`, these are one x86 instruction each. They drop a NaN in the second operand.
export const pmin = simd(0xea);
export const pmax = simd(0xeb);
export const fromSigned = simd(0xfa);
export const fromUnsigned = simd(0xfb);
export const relaxedMulAdd = simd(0x105);

/** `pmin` or `pmax`, with every bit set where the second operand is NaN: three x86 instructions, against about eight. */
export function keepingNaN(pick: Code): Code {
  return [local.tee(PARAMETERS), pick, local.get(PARAMETERS), local.get(PARAMETERS), ne, v128.or];
}
