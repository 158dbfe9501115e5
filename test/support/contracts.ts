// Users' contracts whose true prices are known. Each function takes a kind's terms, and gives the trade and the options
// to price it with. `scale` multiplies every payment and the payoff, and so the price.

import { readFileSync } from "node:fs";

const oneAsset = (spot, volatility, rate = 0) => ({ assets: [{ spot, volatility }], rate });
const NOTHING_HELD = [0, 0];

/** Positions of a fixed size in money. */
const worth =
  (amounts) =>
  ({ spots }) =>
    amounts.map((money) => spots.reciprocal().mul(money));

/** ln(spot/20) is an Ornstein-Uhlenbeck process, stepped exactly. The rate must be 0, as `spots` are discounted. */
const revertingMarket = (reversion) => ({
  step({ spots, volatilities, duration, random, shocks }) {
    const kept = duration.mul(-reversion).exp();
    const variance = kept.square().subFrom(1);
    const noise = shocks(random).mul(volatilities.mul(variance.div(2 * reversion).sqrt()));
    return { growth: spots.div(20).log().mulAdd(kept.sub(1), noise).exp() };
  },
});

/**
 * A fund and a guarantee start at 100. On each date after today, the holder takes a multiple of `amount` from both, and
 * loses the share `penalty` of what is above `amount`. Maturity pays the fund, or the guarantee less that penalty.
 */
export function withdrawals({ years, steps = years, amount, penalty, fee, volatility, rate }, scale = 1) {
  const afterPenalty = (taken) => taken.sub(taken.sub(amount).relu().mul(penalty));
  const afterFee = Math.exp((-fee * years) / steps);
  const contract = {
    start: () => ({ fund: 100, guarantee: 100 }),
    choices: Array.from({ length: Math.round(100 / amount) + 1 }, (_, multiple) => multiple * amount),
    decide({ state: { fund, guarantee }, step }, choice) {
      const taken = step.greater(0).select(choice.minimum(guarantee), 0);
      const state = { fund: fund.sub(taken).relu(), guarantee: guarantee.sub(taken) };
      return { state, pays: afterPenalty(taken).mul(scale) };
    },
    step: ({ state, returns }) => ({ state: { fund: state.fund.mul(returns.sum(0).add(1)).mul(afterFee) } }),
  };
  const payoff = { value: (_account, _spots, { fund, guarantee }) => fund.maximum(afterPenalty(guarantee)).mul(scale) };
  return {
    trade: { market: oneAsset(100, volatility, rate), contract: { maturity: years, steps, limits: NOTHING_HELD } },
    options: { contract, payoff },
  };
}

/** On each trading date of one year, the holder may use one of `rights`, and is paid spot − strike. */
export function swing({ steps, rights, strike, reversion, volatility }, scale = 1) {
  const contract = {
    start: () => ({ left: rights }),
    choices: [0, 1],
    decide({ state, spots }, choice) {
      const used = choice.minimum(state.left);
      return { state: { left: state.left.sub(used) }, pays: used.mul(spots.sum(0).sub(strike)).mul(scale) };
    },
  };
  return {
    trade: { market: oneAsset(20, volatility), contract: { maturity: 1, steps, limits: NOTHING_HELD } },
    options: { market: revertingMarket(reversion), contract },
  };
}

/** On each trading date of one year, the holder may buy or sell a unit, for a `charge`. Maturity sells the rest. */
export function storage({ steps, capacity, charge, reversion, volatility }, scale = 1) {
  const contract = {
    start: () => ({ stock: 0 }),
    choices: [-1, 0, 1],
    decide({ state, spots }, choice) {
      const stock = state.stock.add(choice).clamp(0, capacity);
      const sold = state.stock.sub(stock);
      return { state: { stock }, pays: sold.mul(spots.sum(0)).sub(sold.abs().mul(charge)).mul(scale) };
    },
  };
  const payoff = { value: (_account, spots, { stock }) => stock.mul(spots.sum(0)).mul(scale) };
  return {
    trade: { market: oneAsset(20, volatility), contract: { maturity: 1, steps, limits: NOTHING_HELD } },
    options: { market: revertingMarket(reversion), contract, payoff },
  };
}

/** Long or short 100 in money, or flat. It pays nothing once a period ends `limit` or more below the best close. */
export function drawdown({ steps, maturity, limit, volatility }, scale = 1) {
  const isClosed = (account, peak) => peak.sub(account).greaterEqual(limit);
  const contract = {
    start: () => ({ peak: 0 }),
    positions: worth([-100, 0, 100]),
    step: ({ account, state: { peak } }) => ({ state: { peak: peak.maximum(account) }, ends: isClosed(account, peak) }),
  };
  const payoff = { value: (account, _spots, { peak }) => isClosed(account, peak).select(0, account.relu().mul(scale)) };
  return { trade: { market: oneAsset(100, volatility), contract: { maturity, steps } }, options: { contract, payoff } };
}

/** A one-year Bermudan put on `notional` units of a spot of 100, which may be exercised today too. */
export function put({ steps, strike, volatility, rate, notional }, scale = 1) {
  const size = notional * scale;
  return {
    trade: {
      market: oneAsset(100, volatility, rate),
      contract: { maturity: 1, steps, limits: NOTHING_HELD, exercise: "american" },
    },
    options: { payoff: { value: (_account, spots) => spots.sum(0).subFrom(strike).relu().mul(size) } },
  };
}

/** A one-year passport option with a trading cost. The limits carry the scale, so that every term is built in. */
export function costs({ steps, cost, volatility }, scale = 1) {
  const contract = { maturity: 1, steps, limits: [-scale, scale], tradingCost: cost };
  return { trade: { market: oneAsset(100, volatility), contract }, options: {} };
}

/**
 * Long or short 40 or 100 in money, or flat. The trade ends once a period closes with a loss of `floor` or more, which
 * pays nothing, or with a gain of `target` or more, which pays `target`. Otherwise maturity pays the gain.
 */
export function knockOut({ steps, maturity, floor, target, volatility }, scale = 1) {
  const contract = {
    positions: worth([-100, -40, 0, 40, 100]),
    step: ({ account }) => ({ ends: account.lessEqual(-floor).or(account.greaterEqual(target)) }),
  };
  const payoff = { value: (account) => account.clamp(0, target).mul(scale) };
  return { trade: { market: oneAsset(100, volatility), contract: { maturity, steps } }, options: { contract, payoff } };
}

/** Long or short 100 in money, or flat. Each change costs the account `fee`. It pays the gain, up to `cap`. */
export function fixedFee({ steps, maturity, fee, cap, volatility }, scale = 1) {
  const contract = {
    positions: worth([-100, 0, 100]),
    fee: ({ position }, units) => units.sign().sub(position.sign()).abs().sum(0).minimum(1).mul(fee),
  };
  const payoff = { value: (account) => account.clamp(0, cap).mul(scale) };
  return { trade: { market: oneAsset(100, volatility), contract: { maturity, steps } }, options: { contract, payoff } };
}

export const builders = { withdrawals, swing, storage, drawdown, put, costs, knockOut, fixedFee };

const fixture = JSON.parse(readFileSync(new URL("../fixtures/reference-contracts.json", import.meta.url), "utf8"));

/** Each has its true price, `optimum`, to within `error`. */
export const referenceContracts = fixture.map(({ kind, terms, optimum, error }) => ({
  name: kind === "costs" ? `costs-${terms.steps}-${terms.cost}` : kind,
  ...builders[kind](terms),
  optimum,
  error,
  kind,
  terms,
}));
