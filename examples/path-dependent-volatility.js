// A market whose variance remembers recent returns, and rises most after a fall. The memory is the market's own
// state, so the spots alone are not Markov. Run it with `node examples/path-dependent-volatility.js [BACKEND]`.

import { compare } from "passport-options";

const market = {
  martingale: true, // each growth below has mean 1
  start: (volatilities) => ({ variance: volatilities.square() }),
  volatilities: ({ variance }) => variance.sqrt(),
  step({ state: { variance }, volatilities, duration, random, shocks }) {
    const [shock, deviation] = [shocks(random), variance.mul(duration).sqrt()];
    const surprise = shock.sub(1).square().mul(0.1); // its mean is 0.2
    return {
      growth: deviation.mul(shock).sub(deviation.square().div(2)).exp(),
      state: { variance: variance.mul(surprise.add(0.6)).add(volatilities.square().mul(0.2)) },
    };
  },
};

const asset = { spot: 100, volatility: 0.3 };
const trade = { market: { assets: [asset, asset], correlation: 0.5 }, contract: { maturity: 1, steps: 12 } };

const { strategies } = await compare(trade, {
  market,
  methods: ["a2c", "constant"],
  tolerance: 1e-3,
  backend: process.argv[2],
});
for (const { method, price } of strategies) console.log(method, price.toFixed(2));
