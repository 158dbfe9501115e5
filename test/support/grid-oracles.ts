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

/** From 0 to `time`: the integral of a rate or a yield, or with `power` 2 the total variance. */
function totalOf(curve, time, power = 1) {
  if (typeof curve === "number") return curve ** power * time;
  let [from, before] = [0, 0];
  for (const pillar of curve) {
    const total = pillar.value ** power * pillar.time;
    if (time <= pillar.time) return before + ((total - before) * (time - from)) / (pillar.time - from);
    [from, before] = [pillar.time, total];
  }
  return curve.at(-1).value ** power * time;
}

/** Every limit. With a cost or a cap, also the starting position and one halfway, which should never be better. */
function positionsOf({ limits, holding, tradingCost, maxSwitches, startingPosition }) {
  const [first, second] = limits;
  if (holding === "simultaneous") return first.flatMap((a) => second.map((b) => [a, b]));
  if (second) return [...first.map((a) => [a, 0]), ...second.map((b) => [0, b])];
  const between = tradingCost > 0 || maxSwitches < Infinity ? [startingPosition[0], (first[0] + first[1]) / 2] : [];
  return [...new Set([...first, ...between])].filter((q) => q >= first[0] && q <= first[1]).map((q) => [q]);
}

/** Over each period, X′ = interest·X + q·(payout·S′ − interest·S) and S′ = forward·S·M. */
function scheduleOf(terms) {
  const { assets, dates, exerciseDates, position, maturity, accrual } = terms;
  const rates = terms.rateCurve ?? terms.rate;
  const starts = position ? [0, ...dates] : dates;
  return starts.map((start, i) => {
    const over = (curve, power) => totalOf(curve, starts[i + 1] ?? maturity, power) - totalOf(curve, start, power);
    const accrued = (amount) => (accrual === "none" ? 1 : Math.exp(amount));
    const yields = assets.map((asset) => over(asset.yieldCurve ?? asset.dividendYield));
    return {
      positions: position && i === 0 ? [position] : positionsOf(terms),
      mayExercise: exerciseDates.includes(start),
      discount: Math.exp(-totalOf(rates, start)),
      discountAtEnd: Math.exp(-totalOf(rates, start) - over(rates)),
      interest: accrued(over(rates)),
      payout: yields.map(accrued),
      forward: yields.map((paid) => Math.exp(over(rates) - paid)),
      deviation: assets.map((asset) => Math.sqrt(Math.max(over(asset.volatilityCurve ?? asset.volatility, 2), 0))),
    };
  });
}

/** Each asset's S′/S, from two independent normals. */
function returnsOf({ correlation }, { forward, deviation }, first, second) {
  const rho = correlation[0].at(-1);
  const shocks = [first, rho * first + Math.sqrt(1 - rho * rho) * second];
  return forward.map((mean, i) => mean * Math.exp(deviation[i] * (shocks[i] - deviation[i] / 2)));
}

function nextAccount({ interest, payout }, position, account, spots, returns) {
  return position.reduce((sum, q, i) => sum + q * spots[i] * (payout[i] * returns[i] - interest), interest * account);
}

/** E[max(X′ − strike, 0)]. With both assets held, by Black's formula for the second, given the first one's shock. */
function meanExcess({ correlation }, { interest, payout, forward, deviation }, position, account, spots, strike) {
  const cash = position.reduce((sum, q, i) => sum - interest * q * spots[i], interest * account - strike);
  const exposed = position.map((q, i) => q * spots[i] * payout[i] * forward[i]);
  if (!exposed[1]) return meanPayoff(cash, exposed[0], deviation[0]);
  if (!exposed[0]) return meanPayoff(cash, exposed[1], deviation[1]);
  const along = correlation[0][1] * deviation[1];
  const rest = Math.sqrt(deviation[1] ** 2 - along ** 2);
  let sum = 0;
  for (let z = -5.5; z <= 5.5; z += 0.5) {
    const [first, second] = [deviation[0], along].map((d, i) => exposed[i] * Math.exp(d * (z - d / 2)));
    sum += 0.5 * normalPdf(z) * meanPayoff(cash + first, second, rest);
  }
  return sum;
}

/** The account and the switches left after going from `held` to `position`. */
function trade({ tradingCost }, { account, spots, held, left }, position) {
  const traded = position.reduce((sum, q, i) => sum + Math.abs(q - held[i]) * spots[i], 0);
  return { account: account - tradingCost * traded, left: traded > 0 ? left - 1 : left };
}

function stateToday({ account, assets, startingPosition, maxSwitches }) {
  return { account, spots: assets.map(({ spot }) => spot), held: startingPosition, left: maxSwitches };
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
  function valueAt(index, state) {
    const period = schedule[index];
    const { spots } = state;
    let best = period.mayExercise ? period.discount * Math.max(state.account - terms.strike, 0) : 0;
    for (const held of period.positions) {
      const { account, left } = trade(terms, state, held);
      if (left < 0) continue;
      let value = 0;
      if (index === schedule.length - 1) {
        value = period.discountAtEnd * meanExcess(terms, period, held, account, spots, terms.strike);
      } else {
        outcomes[index].forEach((returns, k) => {
          const later = [spots[0] * returns[0], spots[1] * returns[1]];
          const next = { account: nextAccount(period, held, account, spots, returns), spots: later, held, left };
          value += lattice[k].weight * valueAt(index + 1, next);
        });
      }
      best = Math.max(best, value);
    }
    return best;
  }
  return valueAt(0, stateToday(terms));
}

/** The action that a `StrategyTable` takes, read as its comment says. */
export function lookUp(table, period, surplus, spots, state = 0) {
  const [, actions, rows, columns] = table.shape;
  const scale = spots.reduce((sum, spot, i) => sum + table.scales[period * spots.length + i] * spot, 0);
  const place = (offset, nodes) => Math.max(0, Math.min(nodes - 1, (nodes - 1) / 2 + offset));
  const column = place(Math.asinh(surplus / scale) / table.surplusSpacing, columns);
  const row = place((Math.log(spots.at(-1) / spots[0]) - table.ratioCentres[period]) / table.ratioSpacing, rows);
  const between = (at, read) => read(Math.floor(at)) * (1 - (at % 1)) + read(Math.ceil(at)) * (at % 1);
  let [choice, best] = [0, -Infinity];
  for (let action = 0; action < actions; action++) {
    const start = ((period * table.states + state) * actions + action) * rows;
    const advantage = between(row, (r) => between(column, (c) => table.advantages[(start + r) * columns + c]));
    if (advantage > best) [choice, best] = [action, advantage];
  }
  return choice;
}

/** The value of following `table`. Each path sums its periods' expected rises of the payoff, which has less noise. */
export function simulate(terms, table, paths) {
  const schedule = scheduleOf(terms);
  const finalDiscount = schedule.at(-1).discountAtEnd;
  const uniform = uniforms(20240607);
  let [sum, squares] = [0, 0];
  for (let path = 0; path < paths; path++) {
    let state = stateToday(terms);
    let value = 0;
    for (const [index, period] of schedule.entries()) {
      const { spots } = state;
      // The strike and the discount that apply to the account as it stands at the period's start.
      const growth = terms.accrual === "none" ? 1 : period.discount / finalDiscount;
      const [strike, discount] = [terms.strike / growth, growth * finalDiscount];
      const surplus = discount * (state.account - strike);
      if (index > 0) value -= Math.max(surplus, 0);
      const discounted = spots.map((spot) => spot * period.discount);
      const memory =
        2 * (state.left < Infinity ? state.left : 0) + table.holdings.findIndex(([q]) => q === state.held[0]);
      const action = lookUp(table, index, surplus, discounted, table.states > 1 ? memory : 0);
      const held = terms.position && index === 0 ? terms.position : table.holdings[action];
      if (!held) {
        if (!period.mayExercise) throw new Error(`The table exercises in period ${index}`);
        value += period.discount * Math.max(state.account - terms.strike, 0);
        break;
      }
      const { account, left } = trade(terms, state, held);
      if (left < 0) throw new Error("The table switches too often");
      value += (discount / period.interest) * meanExcess(terms, period, held, account, spots, strike * period.interest);
      const [radius, angle] = [Math.sqrt(-2 * Math.log(uniform())), 2 * Math.PI * uniform()];
      const returns = returnsOf(terms, period, radius * Math.cos(angle), radius * Math.sin(angle));
      const later = spots.map((spot, i) => spot * returns[i]);
      state = { account: nextAccount(period, held, account, spots, returns), spots: later, held, left };
    }
    sum += value;
    squares += value * value;
  }
  const mean = sum / paths;
  return { mean, standardError: Math.sqrt((squares / paths - mean * mean) / (paths - 1)) };
}
