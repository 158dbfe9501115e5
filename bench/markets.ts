import type { Case } from "./cases.ts";

export const MARKET_CASES: readonly Case[] = [];
