// Random trades whose true prices are known: built-in terms that the grid can price, and users' contracts that
// contract-oracles.ts can.

import { oracles } from "./contract-oracles.ts";
import { builders } from "./contracts.ts";
import { uniformsFrom } from "./term-trades.ts";

const rounded = (value) => Number(value.toPrecision(3));

function drawsFrom(seed) {
  const uniform = uniformsFrom(104729 * seed + 3);
  const spread = (low, high) => low * (high / low) ** uniform();
  return {
    chance: (probability) => uniform() < probability,
    between: (low, high) => rounded(low + (high - low) * uniform()),
    oneOf: (...choices) => choices[Math.floor(uniform() * choices.length)],
    /** Even in the logarithm, as is `count`. */
    size: (low, high) => rounded(spread(low, high)),
    count: (low, high) => Math.round(spread(low, high)),
  };
}

function builtInTrade({ chance, between, oneOf, size, count }) {
  const isPair = chance(0.35);
  // The grid takes seconds for two assets on two dozen dates.
  const steps = isPair ? count(10, 24) : oneOf(count(10, 252), count(10, 252), count(10, 252), 252);
  const maturity = oneOf(0.25, 0.5, 1, 1, 2, 3);
  const curveOr = (low, high) => {
    if (chance(0.65)) return between(low, high);
    const [early, late] = [between(low, high), between(low, high)];
    // A quarter of the time at 1.8 times the volatility leaves the total variance rising.
    const pillars = [Math.min(early, rounded(1.8 * late)), late];
    return pillars.map((value, i) => ({ time: i === 0 ? maturity / 4 : maturity, value }));
  };
  const level = size(10, 1000);
  const assets = Array.from({ length: isPair ? 2 : 1 }, () => ({
    spot: rounded(level * between(0.7, 1.4)),
    volatility: curveOr(0.12, 0.55),
    dividendYield: chance(0.5) ? curveOr(0, 0.06) : 0,
  }));
  const market = {
    assets,
    rate: chance(0.75) ? curveOr(0, 0.08) : 0,
    ...(isPair && { correlation: between(-0.8, 0.9) }),
  };

  const holding = isPair ? oneOf("one-at-a-time", "simultaneous") : "one-at-a-time";
  const limits = assets.map(() => oneOf([-1, 1], [-1, 1], [-1, 1], [-0.7, 1], [-1, 0.5], [0, 1], [-2, 1.5]));
  const largest = assets.map(({ spot }, i) => spot * Math.max(...limits[i].map(Math.abs)));
  const notional = holding === "simultaneous" ? largest[0] + largest[1] : Math.max(...largest);
  const typicalGain = 0.3 * notional * Math.sqrt(maturity);

  // A live trade is part of the way through a period, and holds a position until its first date.
  const isLive = chance(0.25);
  const elapsed = isLive ? between(0.2, 0.8) : 0;
  const dates = Array.from({ length: steps }, (_, i) => (maturity * (i + elapsed)) / (steps + elapsed));
  const held = oneOf(...assets.keys());
  const position = limits.map((pair, i) => (holding === "simultaneous" || i === held ? oneOf(...pair) : 0));

  // Early exercise is worth nothing to a self-financing account.
  const accrual = oneOf("self-financing", "none");
  const someDates = [1, 2, 3].map((quarter) => dates[Math.floor((quarter * steps) / 4)]);
  const contract = {
    maturity,
    ...(isLive ? { dates, position } : { steps }),
    limits,
    holding,
    accrual,
    exercise: accrual === "none" ? oneOf("european", "american", "american", someDates) : "european",
    account: chance(0.5) ? rounded(typicalGain * between(-0.5, 0.5)) : 0,
    strike: chance(0.35) ? rounded(typicalGain * between(0, 0.5)) : 0,
    ...(!isPair && chance(0.55) && { tradingCost: size(0.0005, 0.01) }),
    ...(!isPair && chance(0.3) && { maxSwitches: count(1, 8) }),
  };
  const words = [
    isPair ? `two assets, ${holding}` : "one asset",
    `${steps} dates`,
    isLive && "live",
    contract.exercise !== "european" && "exercise",
    contract.tradingCost && `cost ${contract.tradingCost}`,
    contract.maxSwitches && `cap ${contract.maxSwitches}`,
  ];
  return {
    name: words.filter(Boolean).join(", "),
    trade: { market, contract },
    options: {},
    notional,
    truth: undefined,
  };
}

/** An account that holds 100 in money, and the deviation of its gain at maturity. */
function accountTerms({ between, oneOf, count }, mostSteps) {
  const terms = { steps: count(10, mostSteps), maturity: oneOf(1 / 12, 0.25, 0.5, 1), volatility: between(0.15, 0.6) };
  return [terms, 100 * terms.volatility * Math.sqrt(terms.maturity)];
}

const revertingTerms = ({ between, size, count }) => ({
  steps: count(10, 252),
  reversion: size(1, 12),
  volatility: between(0.3, 1),
});

/** For each kind, random terms and their notional. The sizes keep each oracle to about a second. */
const KINDS = {
  withdrawals({ between, oneOf }) {
    const [years, perYear] = oneOf([10, 1], [10, 1], [20, 1], [25, 1], [5, 2], [10, 2], [5, 4]);
    const steps = years * perYear;
    const charges = { penalty: between(0.02, 0.2), fee: between(0.003, 0.03) };
    const market = { volatility: between(0.12, 0.35), rate: between(0.01, 0.07) };
    return [{ years, steps, amount: 100 / oneOf(steps, 10), ...charges, ...market }, 100];
  },
  swing(draws) {
    const terms = revertingTerms(draws);
    const rights = draws.count(1, Math.min(terms.steps / 2, 30));
    return [{ ...terms, rights, strike: draws.between(17, 23) }, 20 * rights];
  },
  storage(draws) {
    const terms = revertingTerms(draws);
    const capacity = draws.count(1, Math.min(terms.steps / 2, 20));
    return [{ ...terms, capacity, charge: draws.chance(0.7) ? draws.size(0.02, 0.6) : 0 }, 20 * capacity];
  },
  drawdown(draws) {
    const [terms, deviation] = accountTerms(draws, 63);
    return [{ ...terms, limit: rounded(deviation * draws.between(0.4, 1.3)) }, 100];
  },
  put({ between, size, count }) {
    const market = { volatility: between(0.12, 0.55), rate: between(0.01, 0.1) };
    const notional = size(0.01, 1e6);
    return [{ steps: count(10, 252), strike: between(85, 120), ...market, notional }, 100 * notional];
  },
  knockOut(draws) {
    const [terms, deviation] = accountTerms(draws, 252);
    const [floor, target] = [draws.between(0.3, 1.2), draws.between(0.4, 1.5)].map((n) => rounded(n * deviation));
    return [{ ...terms, floor, target }, 100];
  },
  fixedFee(draws) {
    const [terms, deviation] = accountTerms(draws, 252);
    const [fee, cap] = [draws.size(0.003, 0.05), draws.between(0.4, 1.5)].map((n) => rounded(n * deviation));
    return [{ ...terms, fee, cap }, 100];
  },
};

function usersTrade(draws, turn) {
  const kinds = Object.keys(KINDS);
  const kind = kinds[turn % kinds.length];
  const [terms, notional] = KINDS[kind](draws);
  const name = `${kind}, ${terms.steps} dates`;
  return { name, ...builders[kind](terms), notional, truth: () => oracles[kind](terms), kind, terms };
}

/**
 * Gives { name, trade, options, notional, truth }. Two seeds in five are a user's contract, of each `kind` in turn. It
 * has its `terms` too, and its `truth()` gives { price, error }. The others have no `truth`, as the grid prices them.
 * `notional` is the most that can be held or delivered, in today's money.
 */
export function mixedTrade(seed) {
  const draws = drawsFrom(seed);
  return [2, 4].includes(seed % 5) ? usersTrade(draws, Math.floor(seed / 2.5)) : builtInTrade(draws);
}
