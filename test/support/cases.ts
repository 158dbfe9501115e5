import { readFileSync } from "node:fs";

/**
 * Trades with independently computed prices. `optimum` is good to 1e-6 relative for one asset and 1e-4 for two.
 * `callRule` is good to `callRuleStandardError`, or else to 1e-4 relative (1e-3 on the `rule-falls-short` cases).
 */
export const cases = JSON.parse(readFileSync(new URL("../fixtures/reference-prices.json", import.meta.url), "utf8"));

/**
 * Trades with exercise, costs, caps, curves or simultaneous limits, and four `hard-` markets. They were computed by
 * dynamic programming outside this code; the `continuous-` ones by two separate solvers of the PDE, which agree.
 */
export const termCases = JSON.parse(readFileSync(new URL("../fixtures/reference-terms.json", import.meta.url), "utf8"));

export function referenceCase(name) {
  const found = [...cases, ...termCases].find((entry) => entry.name === name);
  if (!found) throw new Error(`No reference case is named ${name}`);
  return found;
}

/** One asset at 100 with volatility 0.3, one year and 10 steps, with any part replaced. Worth `BASE_PRICE`. */
export function baseTrade({ asset = {}, market = {}, contract = {} } = {}) {
  return {
    market: { assets: [{ spot: 100, volatility: 0.3, ...asset }], ...market },
    contract: { maturity: 1, steps: 10, ...contract },
  };
}

export const BASE_PRICE = 12.91896;
