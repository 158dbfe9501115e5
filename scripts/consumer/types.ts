// Compiled against the installed declarations, and never run.

import { price } from "passport-options";
import * as audit from "passport-options/audit";
import { constant, type Device, openDevice } from "passport-options/engine";
import * as rl from "passport-options/rl";

const trade = { market: { assets: [{ spot: 100, volatility: 0.3 }] }, contract: { maturity: 1, steps: 10 } };
const result = await price(trade, { method: "a2c", seed: 1, signal: new AbortController().signal });
const device: Device = await openDevice({ backend: "wasm", threads: 2 });
export const used = [audit, rl, device, result.price.toFixed(), result.standardError.toFixed()];

// @ts-expect-error: the result is typed.
export const text: string = result.price;
// @ts-expect-error: so are the options.
await price(trade, { method: "no-such-method" });
// @ts-expect-error: internal members are left out.
export const internal = constant(1).op;
