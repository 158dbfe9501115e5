import { type Code, unsigned } from "./code.ts";

export const get = (index: number): Code => [0x20, unsigned(index)];
export const set = (index: number): Code => [0x21, unsigned(index)];
export const tee = (index: number): Code => [0x22, unsigned(index)];
