// A savings plan that pays back at least the 100 put in. Each quarter the saver may move all the money to the other
// fund. The guarantee is a put on the savings, which is worth most if they are always in the fund that is then the more
// volatile. Run it with `node examples/fund-guarantee.js [BACKEND]`.

import { price } from "passport-options";

// The first fund is expected to calm down after a year, from a volatility of 0.3 to one of 0.1.
const calming = [
  { time: 1, value: 0.3 },
  { time: 2, value: Math.sqrt(0.05) },
];
const trade = {
  market: {
    assets: [
      { name: "Growth", spot: 50, volatility: calming },
      { name: "Balanced", spot: 20, volatility: 0.2 },
    ],
    rate: 0.03,
  },
  // The limits only say about how many units are held.
  contract: {
    maturity: 2,
    steps: 8,
    account: 100,
    limits: [
      [0, 2],
      [0, 5],
    ],
  },
};

const contract = { positions: ({ account, spots }) => [account.div(spots)] };
const payoff = { value: (account) => account.neg().add(100).relu() };

const result = await price(trade, { contract, payoff, tolerance: 1e-3, backend: process.argv[2] });
console.log(`${result.price.toFixed(3)} ± ${result.standardError.toFixed(3)}`);
console.log("Units held today:", result.position.join(", "));
