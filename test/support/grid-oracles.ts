// Checks on a price that share no code with the grid. They follow the contract in undiscounted money.

import { normalCdf, normalPdf } from "../../engine/normal.ts";

/** Uniform numbers in (0, 1): Lehmer's generator. */
export function uniforms(seed) {
  let state = seed;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** E[max(a + b·M, 0)] for a lognormal M of mean 1, by put-call parity from the call. */
export function meanPayoff(a, b, deviation) {
  if (a * b >= 0 || deviation === 0) return Math.max(a + b, 0);
  if (b < 0) return a + b + meanPayoff(-a, -b, deviation);
  const d = Math.log(-b / a) / deviation + deviation / 2;
  return b * normalCdf(d) + a * normalCdf(d - deviation);
}

/** The best value of never trading, among the assets for which that is a plain option. */
export function buyAndHold({ assets, limits, position, maturity, rate, account, strike, accrual }) {
  const discount = Math.exp(-rate * maturity);
  const values = assets.flatMap(({ spot, volatility, dividendYield }, i) => {
    if (maturity === 0) return [Math.max(account - strike, 0)];
    if (accrual !== "none" && dividendYield !== 0) return [];
    const cash = accrual === "none" ? discount : 1;
    const held = position ? [position[i]].filter((units) => units !== 0) : limits[i];
    return held.map((units) =>
      meanPayoff(
        cash * (account - units * spot) - discount * strike,
        units * spot * Math.exp(-dividendYield * maturity),
        volatility * Math.sqrt(maturity),
      ),
    );
  });
  return Math.max(0, ...values);
}

/** Over each period, X′ = interest·X + q·(payout·S′ − interest·S) and S′ = forward·S·M. */
function scheduleOf({ assets, limits, dates, position, maturity, rate, accrual }) {
  const starts = position ? [0, ...dates] : dates;
  const free = [0, 1].flatMap((level) => limits.map((pair, asset) => ({ asset, units: pair[level] })));
  const live = position?.[1] ? { asset: 1, units: position[1] } : { asset: 0, units: position?.[0] };
  return starts.map((start, i) => {
    const length = (starts[i + 1] ?? maturity) - start;
    const accruing = accrual === "none" ? 0 : length;
    return {
      start,
      holdings: position && i === 0 ? [live] : free,
      interest: Math.exp(rate * accruing),
      payout: assets.map(({ dividendYield }) => Math.exp(dividendYield * accruing)),
      forward: assets.map(({ dividendYield }) => Math.exp((rate - dividendYield) * length)),
      deviation: assets.map(({ volatility }) => volatility * Math.sqrt(length)),
    };
  });
}

/** Each asset's S′/S, from two independent normals. */
function returnsOf({ correlation }, { forward, deviation }, first, second) {
  const rho = correlation[0].at(-1);
  const shocks = [first, rho * first + Math.sqrt(1 - rho * rho) * second];
  return forward.map((mean, i) => mean * Math.exp(deviation[i] * (shocks[i] - deviation[i] / 2)));
}

function nextAccount({ interest, payout }, { asset, units }, account, spots, returns) {
  return interest * account + units * spots[asset] * (payout[asset] * returns[asset] - interest);
}

/** E[max(X′ − strike, 0)] */
function meanExcess({ interest, payout, forward, deviation }, { asset, units }, account, spots, strike) {
  const notional = units * spots[asset];
  const exposed = notional * payout[asset] * forward[asset];
  return meanPayoff(interest * (account - notional) - strike, exposed, deviation[asset]);
}

/** A square lattice over the normals that matter, turned so that no kink runs along it. */
function latticeOf({ correlation, assets, maturity }, step) {
  const flat = Math.abs(correlation[0].at(-1)) === 1;
  const [cos, sin] = flat ? [1, 0] : [Math.cos(0.55), Math.sin(0.55)];
  const range = 5.2 + Math.max(...assets.map(({ volatility }) => volatility)) * Math.sqrt(maturity);
  const half = Math.floor(range / step);
  const points = [];
  for (let i = -half; i <= half; i++) {
    for (let j = flat ? 0 : -half; j <= (flat ? 0 : half); j++) {
      if (Math.hypot(i, j) > half) continue;
      const weight = step * normalPdf(i * step) * (flat ? 1 : step * normalPdf(j * step));
      points.push({ first: step * (cos * i - sin * j), second: step * (sin * i + cos * j), weight });
    }
  }
  return points;
}

/** The optimum by nested quadrature over every holding and shock, which is affordable for up to three periods. */
export function bruteForce(terms, step) {
  const schedule = scheduleOf(terms);
  const lattice = latticeOf(terms, step);
  const outcomes = schedule.map((period) => lattice.map((at) => returnsOf(terms, period, at.first, at.second)));
  function valueAt(index, account, spots) {
    const period = schedule[index];
    let best = 0;
    for (const holding of period.holdings) {
      let value = 0;
      if (index === schedule.length - 1) value = meanExcess(period, holding, account, spots, terms.strike);
      else {
        outcomes[index].forEach((returns, k) => {
          const later = [spots[0] * returns[0], spots[1] * returns[1]];
          value += lattice[k].weight * valueAt(index + 1, nextAccount(period, holding, account, spots, returns), later);
        });
      }
      best = Math.max(best, value);
    }
    return best;
  }
  const spots = terms.assets.map(({ spot }) => spot);
  return Math.exp(-terms.rate * terms.maturity) * valueAt(0, terms.account, spots);
}

/** The action that a `StrategyTable` takes, read as its comment says. */
export function lookUp(table, period, surplus, spots) {
  const [, actions, rows, columns] = table.shape;
  const scale = spots.reduce((sum, spot, i) => sum + table.scales[period * spots.length + i] * spot, 0);
  const place = (offset, nodes) => Math.max(0, Math.min(nodes - 1, (nodes - 1) / 2 + offset));
  const column = place(Math.asinh(surplus / scale) / table.surplusSpacing, columns);
  const row = place((Math.log(spots.at(-1) / spots[0]) - table.ratioCentres[period]) / table.ratioSpacing, rows);
  const between = (at, read) => read(Math.floor(at)) * (1 - (at % 1)) + read(Math.ceil(at)) * (at % 1);
  let [choice, best] = [0, -Infinity];
  for (let action = 0; action < actions; action++) {
    const start = (period * actions + action) * rows;
    const advantage = between(row, (r) => between(column, (c) => table.advantages[(start + r) * columns + c]));
    if (advantage > best) [choice, best] = [action, advantage];
  }
  return choice;
}

/** The value of following `table`. Each path sums its periods' expected rises of the payoff, which has less noise. */
export function simulate(terms, table, paths) {
  const { rate, maturity, accrual } = terms;
  const schedule = scheduleOf(terms);
  const uniform = uniforms(20240607);
  let [sum, squares] = [0, 0];
  for (let path = 0; path < paths; path++) {
    let account = terms.account;
    let spots = terms.assets.map(({ spot }) => spot);
    let value = 0;
    for (const [index, period] of schedule.entries()) {
      // The strike and the discount that apply to the account as it stands at the period's start.
      const growth = accrual === "none" ? 1 : Math.exp(rate * (maturity - period.start));
      const [strike, discount] = [terms.strike / growth, growth * Math.exp(-rate * maturity)];
      const surplus = discount * (account - strike);
      const discounted = spots.map((spot) => spot * Math.exp(-rate * period.start));
      const holding = period.holdings[period.holdings.length > 1 ? lookUp(table, index, surplus, discounted) : 0];
      value += (discount / period.interest) * meanExcess(period, holding, account, spots, strike * period.interest);
      if (index > 0) value -= Math.max(surplus, 0);
      const [radius, angle] = [Math.sqrt(-2 * Math.log(uniform())), 2 * Math.PI * uniform()];
      const returns = returnsOf(terms, period, radius * Math.cos(angle), radius * Math.sin(angle));
      account = nextAccount(period, holding, account, spots, returns);
      spots = spots.map((spot, i) => spot * returns[i]);
    }
    sum += value;
    squares += value * value;
  }
  const mean = sum / paths;
  return { mean, standardError: Math.sqrt((squares / paths - mean * mean) / (paths - 1)) };
}
