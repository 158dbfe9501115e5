// A passport option whose gain is capped at 15. Near the cap the holder wants to stop trading, so the payoff lists a
// flat position beside the two limits. Run it with `node examples/capped-payoff.js [BACKEND]`.

import { compare } from "passport-options";

const trade = { market: { assets: [{ spot: 100, volatility: 0.3 }] }, contract: { maturity: 1, steps: 10 } };
const payoff = { value: (account) => account.clamp(0, 15), positions: [-1, 0, 1] };

// To beat: stay short until the account reaches the cap.
const strategy = ({ account }) => account.less(15).select(-1, 0);

const { strategies } = await compare(trade, {
  payoff,
  strategy,
  methods: ["a2c", "constant"],
  tolerance: 1e-3,
  backend: process.argv[2],
});
for (const { method, price } of strategies) console.log(method, price.toFixed(2));
