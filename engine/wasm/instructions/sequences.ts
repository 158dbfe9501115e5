// What SIMD has no one good instruction for.

import { PARAMETERS } from "../layout.ts";
import type { Code } from "./code.ts";
import * as f32x4 from "./f32x4.ts";
import * as f64x2 from "./f64x2.ts";
import * as i32x4 from "./i32x4.ts";
import * as local from "./local.ts";
import * as v128 from "./v128.ts";

/** Every function's spare vectors. */
const FIRST = PARAMETERS;
const SECOND = PARAMETERS + 1;

/** `pmin` or `pmax`, with every bit set where the second operand is NaN: three x86 instructions, against about eight. */
export function keepingNaN(pick: Code): Code {
  return [local.tee(FIRST), pick, local.get(FIRST), local.get(FIRST), f32x4.ne, v128.or];
}

function divideHalf(lane: number): Code {
  const widened = (x: number): Code => [
    local.get(x),
    local.get(x),
    v128.shuffle(lane, lane + 1, 0, 0),
    f64x2.fromUnsigned,
  ];
  return [widened(FIRST), widened(SECOND), f64x2.div, f64x2.toUnsigned];
}

const takeOperands = [v128.splat(1), i32x4.max, local.set(SECOND), local.set(FIRST)];
/** Two halves in float64 are exact. Dividing by 0 divides by 1, as in WGSL. */
export const divideUint = [takeOperands, divideHalf(0), divideHalf(2), v128.shuffle(0, 1, 4, 5)];
