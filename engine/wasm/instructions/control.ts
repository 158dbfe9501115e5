import { type Code, unsigned } from "./code.ts";

export const loop = [0x03, 0x40];
export const when = [0x04, 0x40];
export const end = 0x0b;
export const repeatIf = [0x0d, 0];
export const call = (index: number): Code => [0x10, unsigned(index)];
export const select = 0x1b;
export const fill = [0xfc, 0x0b, 0];
