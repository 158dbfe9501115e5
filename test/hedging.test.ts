// A seller who holds `greeks.hedge`. The market and both accounts are simulated here, in undiscounted money, with no
// code of the pricer's.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { price } from "../pricing/index.ts";
import { assertNear } from "./support/assert.ts";
import { uniforms } from "./support/grid-oracles.ts";

const [SPOT, VOLATILITY, RATE] = [100, 0.3, 0.04];
/** One year of 32 ticks. The holder trades today and on tick 16. */
const [TICKS, SECOND_DATE] = [32, 16];
const PATHS = 20_000;
const marketAt = (spot) => ({ assets: [{ spot, volatility: VOLATILITY }], rate: RATE });

/** The trade on a tick, for a spot of 1, while the holder holds `units`. */
function tradeOn(tick, units, account) {
  const maturity = 1 - tick / TICKS;
  const schedule =
    tick >= SECOND_DATE
      ? { steps: 1, limits: [units, units] }
      : { dates: [(SECOND_DATE - tick) / TICKS], position: [units] };
  return { market: marketAt(1), contract: { maturity, account, ...schedule } };
}

/** The hedge as a function of the account over the spot, by straight lines between 13 prices. */
async function hedgeOn(tick, units) {
  const spacing = 0.5 * VOLATILITY * Math.sqrt(1 - tick / TICKS);
  const hedges = [];
  for (let node = -6; node <= 6; node++) {
    hedges.push((await price(tradeOn(tick, units, node * spacing), { greeks: true })).greeks.hedge[0]);
  }
  return (ratio) => {
    const place = Math.min(Math.max(ratio / spacing + 6, 0), 11.999);
    const node = Math.floor(place);
    return hedges[node] + (place - node) * (hedges[node + 1] - hedges[node]);
  };
}

test("a seller who holds the hedge breaks even, and more surely the more often it is adjusted", async () => {
  const today = await price({ market: marketAt(SPOT), contract: { maturity: 1, steps: 2 } }, { greeks: true });
  const [first] = today.position;
  const hedges = [{ [first]: () => today.greeks.hedge[0] }];
  for (let tick = 1; tick < TICKS; tick++) {
    hedges.push({});
    for (const units of tick < SECOND_DATE ? [first] : [-1, 1]) hedges[tick][units] = await hedgeOn(tick, units);
  }

  const uniform = uniforms(1);
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const [dt, interest] = [1 / TICKS, Math.exp(RATE / TICKS)];
  function sellersError(ticksBetweenHedges) {
    let [spot, account, wealth, units, hedge] = [SPOT, 0, today.price, first, 0];
    for (let tick = 0; tick < TICKS; tick++) {
      if (tick === SECOND_DATE) units = account < 0 ? 1 : -1; // the optimal choice
      if (tick % ticksBetweenHedges === 0) hedge = hedges[tick][units](account / spot);
      const next = spot * Math.exp((RATE - VOLATILITY ** 2 / 2) * dt + VOLATILITY * Math.sqrt(dt) * normal());
      const gain = next - spot * interest;
      [spot, account, wealth] = [next, account * interest + units * gain, wealth * interest + hedge * gain];
    }
    return wealth - Math.max(account, 0);
  }

  const deviations = [16, 4, 1].map((ticks) => {
    const errors = Array.from({ length: PATHS }, () => sellersError(ticks));
    const mean = errors.reduce((sum, error) => sum + error) / PATHS;
    const deviation = Math.sqrt(errors.reduce((sum, error) => sum + (error - mean) ** 2, 0) / PATHS);
    assertNear(mean, 0, (4 * deviation) / Math.sqrt(PATHS), `the mean error, hedged every ${ticks} ticks`);
    return deviation;
  });
  // Only the right hedge halves the error when it is adjusted four times as often. Any other leaves a floor.
  const [rare, middle, frequent] = deviations;
  assert.ok(middle < 0.55 * rare && frequent < 0.55 * middle, `the deviations are ${deviations.join(", ")}`);
});

test.run();
