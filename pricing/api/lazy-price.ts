// `price` for the command line, which starts sooner if a closed-form price does not load the engine.

import type { price as eagerPrice } from "./approach.ts";
import { priceWith } from "./price.ts";

export const price: typeof eagerPrice = (trade, options = {}) =>
  priceWith(async (...given) => (await import("./approach.ts")).priceInFull(...given), trade, options);
