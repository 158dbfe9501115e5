// The simulator against known answers: Greeks by the grid, and Heston calls by the characteristic function.

import { hestonCall } from "../../../test/support/heston-call.ts";
import { check, furthest, named, percent, table, timedPrice } from "../table.js";

export const tables = {
  greeks: table({
    about: "Simulated deltas and vegas against the grid's",
    seconds: 40,
    columns: ["Trade", "The grid's strategy: worst error", "`a2c`: worst error, as a share of the largest"],
    cases: named(/^(paper-symmetric|paper-asymmetric-0.9|rule-falls-short)$/),
    async row({ name, trade }) {
      const greeksBy = async (options) => (await timedPrice(trade, { ...options, greeks: true })).greeks;
      const exact = await greeksBy({ method: "grid" });
      const worst = (greeks, sizeOf) =>
        Math.max(
          ...["delta", "vega"].flatMap((kind) =>
            exact[kind].map((x, i) => Math.abs((greeks[kind][i] - x) / sizeOf(kind, x))),
          ),
        );
      const optimal = worst(await greeksBy({ method: "grid", simulate: true, paths: 2 ** 19 }), (_, value) => value);
      const learned = worst(await greeksBy({ method: "a2c", paths: 2 ** 17 }), (kind) => furthest(exact[kind]));
      check(optimal <= 0.01, `a Greek of the grid's strategy is ${percent(optimal)} off on ${name}`);
      check(learned <= 0.03, `a Greek of a2c is ${percent(learned)} off on ${name}`);
      return [percent(optimal, 2), percent(learned, 2)];
    },
  }),

  heston: table({
    about: "A call on a Heston asset against the characteristic function",
    seconds: 20,
    columns: ["Mean reversion", "Vol of vol", "Correlation", "Years", "Steps", "Error"],
    cases: [
      [0.5, 1, -0.7, 1, 1],
      [0.5, 1, -0.9, 3, 4],
      [2, 1, 0.5, 0.25, 1],
      [3, 0.3, -0.5, 1, 12],
    ].map((parameters) => ({ name: String(parameters[0]), parameters })),
    async row({ parameters }) {
      const [meanReversion, volOfVol, correlation, maturity, steps] = parameters;
      const asset = {
        spot: 100,
        volatility: 0.2,
        heston: { meanReversion, longRunVolatility: 0.2, volOfVol, correlation },
      };
      const contract = { maturity, steps, limits: [1, 1], account: 100, strike: 100 };
      const trade = { market: { assets: [asset], rate: 0.02 }, contract };
      const { price } = await timedPrice(trade, { method: "constant", tolerance: 3e-4 });
      const error = price / hestonCall(asset, 100, 0.02, maturity) - 1;
      check(Math.abs(error) <= 2e-3, `the Heston call with ${parameters.join(", ")} is ${percent(error)} off`);
      return [volOfVol, String(correlation).replace("-", "−"), maturity, steps, percent(error)];
    },
  }),
};
