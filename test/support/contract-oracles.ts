// The true prices of the contracts in contracts.ts, by dynamic programming in float64, with none of the package's code.
// Each oracle takes a kind's terms and gives { price, error }.
//
// A value is kept at rising nodes, and is linear between them and beyond the ends. A node that is listed twice holds a
// jump. The mean of such a function under a lognormal law is exact, so the error falls as the square of the spacing.

/** Deviations beyond which a period's shock is not followed: the chance is 1e-9 on each side. */
const REACH = 6;

const list = (length, entryAt) => Array.from({ length }, (_, i) => entryAt(i));
const larger = (first, second) => first.map((value, i) => Math.max(value, second[i]));

/** Φ(x) = 1/2 + φ(x)·(x + x³/3 + x⁵/15 + …) */
function normalCdf(x) {
  if (Math.abs(x) > 8) return x > 0 ? 1 : 0;
  let sum = 0;
  for (let term = x, n = 3; sum + term !== sum; term *= (x * x) / n, n += 2) sum += term;
  return 0.5 + (sum * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
}

/** The node at which the cell around x begins. The outer cells run on for ever. */
function cellOf(nodes, x) {
  let [low, high] = [0, nodes.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (nodes[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

/** The nodes' weights, from the node `first` on, in the mean value at X = a + b·M. M is lognormal, with mean 1. */
function weightsOf(nodes, [a, b], deviation) {
  const ends = [-REACH, REACH + deviation].map((z) => cellOf(nodes, a + b * Math.exp(deviation * (z - deviation / 2))));
  const [first, last] = [Math.min(...ends), Math.max(...ends)];
  /** P(X < x) and E[X; X < x] */
  function below(x) {
    const z = Math.log(Math.max((x - a) / b, 0)) / deviation + deviation / 2;
    const [chance, share] = [z, z - deviation].map((bound) => normalCdf(Math.sign(b) * bound));
    return [chance, a * chance + b * share];
  }
  const weights = new Float64Array(last - first + 2);
  let before = [0, 0];
  for (let cell = first; cell <= last; cell++) {
    const [left, right] = [nodes[cell], nodes[cell + 1]];
    if (left === right) continue;
    const after = cell === last ? [1, a + b] : below(right);
    const chance = after[0] - before[0];
    const onRight = (after[1] - before[1] - left * chance) / (right - left);
    weights[cell - first] += chance - onRight;
    weights[cell - first + 1] += onRight;
    before = after;
  }
  return { first, weights };
}

/** A function from the values at `nodes` to their mean at each of `moves`, a list of [a, b] as above. */
function meansAt(nodes, moves, deviation = 0) {
  const rows = moves.map((move) => weightsOf(nodes, move, deviation));
  return (values) => {
    const [later, means] = [Float64Array.from(values), new Float64Array(rows.length)];
    for (let i = 0; i < rows.length; i++) {
      const { first, weights } = rows[i];
      let sum = 0;
      for (let k = 0; k < weights.length; k++) sum += weights[k] * later[first + k];
      means[i] = sum;
    }
    return means;
  };
}

/** The move of an account that holds `money` of the asset over a period. */
const holding = (money) => (account) => [account - money, money];

/** Spots at even steps in the logarithm, from `centre` to `reach` on each side, and then one wide cell. */
function spotsAround(centre, spacing, reach) {
  const side = Math.ceil(reach / spacing);
  const spots = list(2 * side + 1, (i) => centre * Math.exp((i - side) * spacing));
  return [spots[0] / 4, ...spots, 4 * spots.at(-1)];
}

/**
 * `solve(cellsIn)` gives a price on one lattice, where `cellsIn(width)` is the number of cells for a width in periods'
 * deviations. Halving the spacing twice gives two of Richardson's extrapolations, and their distance is the error.
 * Few dates need more cells to a deviation, as their kinks are sharper; `fineness` multiplies the cells.
 */
function extrapolated(steps, fineness, solve) {
  const perDeviation = fineness * Math.min(Math.max(20 / Math.sqrt(steps), 2), 6);
  const prices = [1, 2, 4].map((split) => solve((width) => split * Math.ceil(width * perDeviation)));
  const [coarse, fine] = [1, 2].map((i) => prices[i] + (prices[i] - prices[i - 1]) / 3);
  // The floor is for two extrapolations that agree by chance.
  return { price: fine, error: Math.max(Math.abs(fine - coarse), 2e-5 * fine) };
}

/** The state is the fund, and the guarantee in multiples of `amount`, which must divide 100. */
function withdrawals({ years, steps = years, amount, penalty, fee, volatility, rate }, fineness = 1) {
  const duration = years / steps;
  const [deviation, growth] = [volatility * Math.sqrt(duration), Math.exp((rate - fee) * duration)];
  const discount = Math.exp(-rate * duration);
  const paid = list(Math.round(100 / amount) + 1, (n) => amount * (n - penalty * Math.max(n - 1, 0)));
  return extrapolated(steps, fineness, (cellsIn) => {
    // The spacing is even below a fund of about 20, and even in the logarithm above.
    const top = Math.asinh(10 * Math.exp(3 * volatility * Math.sqrt(years)));
    const cells = cellsIn(top / deviation);
    const funds = [...list(cells + 1, (i) => 20 * Math.sinh((top * i) / cells)), 80 * Math.sinh(top)];
    const moves = funds.map((fund) => [0, fund * growth]);
    const ahead = meansAt(funds, moves, deviation);
    const afterTaking = paid.map((_, n) => {
      const rests = funds.map((fund) => [Math.max(fund - n * amount, 0), 0]);
      return meansAt(funds, rests);
    });

    let values = paid.map((guaranteed) => funds.map((fund) => Math.max(fund, guaranteed)));
    for (let step = steps - 1; step > 0; step--) {
      const kept = values.map(ahead);
      const taking = (left, n) => afterTaking[n](kept[left - n]).map((value) => discount * value + paid[n]);
      values = paid.map((_, left) => list(left + 1, (n) => taking(left, n)).reduce(larger));
    }
    return discount * meansAt(funds, [[0, 100 * growth]], deviation)(values.at(-1))[0];
  });
}

/**
 * A contract on the mean-reverting spot whose own state is a count from 0 to `most`. On each date the count may move by
 * one of `changes`, which `pays(change, spot)`. Maturity pays `payoff(count, spot)`.
 */
function onRevertingSpot({ steps, reversion, volatility }, fineness, { start, most, changes, pays, payoff }) {
  const deviationOver = (time) => volatility * Math.sqrt(-Math.expm1(-2 * reversion * time) / (2 * reversion));
  const [deviation, kept] = [deviationOver(1 / steps), Math.exp(-reversion / steps)];
  return extrapolated(steps, fineness, (cellsIn) => {
    const spots = spotsAround(20, deviation / cellsIn(1), 5.5 * deviationOver(1));
    const moves = spots.map((spot) => [0, 20 * (spot / 20) ** kept * Math.exp(deviation ** 2 / 2)]);
    const ahead = meansAt(spots, moves, deviation);
    const payments = changes.map((change) => spots.map((spot) => pays(change, spot)));

    let values = list(most + 1, (count) => spots.map((spot) => payoff(count, spot)));
    for (let step = 0; step < steps; step++) {
      const later = values.map(ahead);
      values = later.map((unchanged, count) =>
        changes
          .flatMap((change, c) => later[count + change]?.map((value, i) => value + payments[c][i]) ?? [])
          .reduce(larger, unchanged),
      );
    }
    return values[start][spots.indexOf(20)];
  });
}

function swing(terms, fineness = 1) {
  const { rights, strike } = terms;
  const pays = (_, spot) => spot - strike;
  return onRevertingSpot(terms, fineness, { start: rights, most: rights, changes: [-1], pays, payoff: () => 0 });
}

function storage(terms, fineness = 1) {
  const pays = (bought, spot) => -bought * spot - terms.charge;
  const payoff = (stock, spot) => stock * spot;
  return onRevertingSpot(terms, fineness, { start: 0, most: terms.capacity, changes: [-1, 1], pays, payoff });
}

/** The state is the best close, and the account less the best close. */
function drawdown({ steps, maturity, limit, volatility }, fineness = 1) {
  const deviation = volatility * Math.sqrt(maturity / steps);
  return extrapolated(steps, fineness, (cellsIn) => {
    const cells = cellsIn(limit / (100 * deviation));
    const spacing = limit / cells;
    const open = list(cells + 1, (i) => i * spacing - limit);
    const rises = list(Math.ceil((100 * Math.expm1(REACH * deviation)) / spacing), (i) => (i + 1) * spacing);
    const nodes = [-2 * limit, -limit, ...open, ...rises];
    const sides = [-100, 100].map((money) => meansAt(nodes, open.map(holding(money)), deviation));
    // From a best close of two deviations above the limit, a closure forfeits a gain on average. It is then best to
    // stay flat, and the value is the account.
    const peaks = cells + Math.ceil((200 * deviation) / spacing);

    let values = list(peaks, (peak) => open.map((gap) => Math.max(peak * spacing + gap, 0)));
    for (let step = 0; step < steps; step++) {
      const atPeak = list(peaks + rises.length, (peak) => values[peak]?.[cells] ?? peak * spacing);
      values = values.map((flat, peak) => {
        const later = new Float64Array(nodes.length);
        later.set(flat, 2);
        later.set(atPeak.slice(peak + 1, peak + 1 + rises.length), 2 + open.length);
        return sides.map((ahead) => ahead(later)).reduce(larger, flat);
      });
    }
    return values[0][cells];
  });
}

function put({ steps, strike, volatility, rate, notional }, fineness = 1) {
  const [deviation, growth] = [volatility / Math.sqrt(steps), Math.exp(rate / steps)];
  return extrapolated(steps, fineness, (cellsIn) => {
    const spots = spotsAround(strike, deviation / cellsIn(1), Math.abs(Math.log(strike / 100)) + 5 * volatility);
    const moves = spots.map((spot) => [0, spot * growth]);
    const ahead = meansAt(spots, moves, deviation);
    const exercised = spots.map((spot) => Math.max(strike - spot, 0));

    let values = exercised;
    for (let step = steps - 1; step > 0; step--)
      values = ahead(values).map((v, i) => Math.max(v / growth, exercised[i]));
    const kept = meansAt(spots, [[0, 100 * growth]], deviation)(values)[0] / growth;
    return notional * Math.max(kept, strike - 100);
  });
}

/** Accounts from `low` to `high`, with 0 among them, for a period's deviation of `unit` in money. */
function accountsBetween(low, high, unit, cellsIn) {
  const [losses, gains] = [cellsIn(-low / unit), cellsIn(high / unit)];
  return [...list(losses, (i) => low * (1 - i / losses)), ...list(gains + 1, (i) => high * (i / gains))];
}

/** The state is the account. */
function knockOut({ steps, maturity, floor, target, volatility }, fineness = 1) {
  const deviation = volatility * Math.sqrt(maturity / steps);
  return extrapolated(steps, fineness, (cellsIn) => {
    const open = accountsBetween(-floor, target, 40 * deviation, cellsIn);
    const nodes = [-2 * floor, -floor, ...open, 2 * target];
    const positions = [-100, -40, 40, 100].map((money) => meansAt(nodes, open.map(holding(money)), deviation));

    let values = open.map((account) => Math.max(account, 0));
    for (let step = 0; step < steps; step++) {
      const later = [0, 0, ...values, target];
      values = positions.map((ahead) => ahead(later)).reduce(larger, values);
    }
    return values[open.indexOf(0)];
  });
}

/** The state is the account, and the side held. */
function fixedFee({ steps, maturity, fee, cap, volatility }, fineness = 1) {
  const deviation = volatility * Math.sqrt(maturity / steps);
  return extrapolated(steps, fineness, (cellsIn) => {
    // From cap + fee on, going flat secures the cap. From `low`, the account all but never gets back to 0.
    const low = -450 * volatility * Math.sqrt(maturity);
    const feeCells = cellsIn(fee / (100 * deviation));
    const aboveCap = list(fee > 0 ? feeCells : 0, (i) => cap + (fee * (i + 1)) / feeCells);
    const accounts = [4 * low, ...accountsBetween(low, cap, 100 * deviation, cellsIn), ...aboveCap, 4 * (cap + fee)];
    const sidesFrom = (starts) =>
      [0, -100, 100].map((money) => meansAt(accounts, starts.map(holding(money)), deviation));
    const [keeping, taking] = [accounts, accounts.map((account) => account - fee)].map(sidesFrom);

    let values = keeping.map(() => accounts.map((account) => Math.min(Math.max(account, 0), cap)));
    for (let step = 0; step < steps; step++) {
      // This includes paying the fee to keep a side, which is never best.
      const changed = values.map((later, side) => taking[side](later)).reduce(larger);
      values = values.map((later, side) => larger(keeping[side](later), changed));
    }
    return values[0][accounts.indexOf(0)];
  });
}

/** By kind. A second argument above 1 takes finer lattices. */
export const oracles = { withdrawals, swing, storage, drawdown, put, knockOut, fixedFee };
