// Results as rows of text, which a terminal and a page each lay out in their own way.

import type { Comparison, PriceResult, Trade } from "../pricing/index.ts";
import type { Study } from "./data.ts";
import { assetNames, formatLike, formatPercent, formatPosition, formatProvenance } from "./format.ts";

export type Rows = string[][];

/** `terms` is from `describeTerms`. */
export function priceRows(result: PriceResult, trade: Trade, terms: string): Rows {
  const { price, standardError, interval, upperBound, bracket } = result;
  const isExact = result.kind === "exact";
  const format = formatLike(price, isExact ? 7 : 6);
  const span = (low: number, high: number): string => `${format(low)} to ${format(high)}`;

  const rows = [
    ["Price", isExact ? `${format(price)} (exact)` : `${format(price)} ± ${format(standardError)} (a lower bound)`],
  ];
  if (!isExact) rows.push(["95% interval", `${span(...interval)}, for this strategy's value`]);
  else if (interval[0] < interval[1]) rows.push(["Grid error", span(...interval)]);
  if (upperBound) rows.push(["Upper bound", `${format(upperBound.price)} ± ${format(upperBound.standardError)}`]);
  if (bracket) {
    const { low, high } = bracket;
    rows.push([
      "Bracket",
      `${span(low, high)}, ${formatPercent(high - low, price, 2)} wide (95%, for the option's price)`,
    ]);
  }
  if (terms) rows.push(["Terms", terms]);
  if (result.exercise !== undefined) rows.push(["Exercise", result.exercise ? "today" : "not today"]);
  rows.push(
    ["Position", formatPosition(result.position, assetNames(trade.market)) || "none"],
    ["Method", `${result.method} (${formatProvenance(result)})`],
  );
  return rows;
}

/** Whether some value's 95% interval is wider than the price, so that a percentage of the price says nothing. */
export function isPriceBelowNoise({ strategies, exact }: Comparison): boolean {
  const price = exact?.price ?? strategies[0]!.price;
  return strategies.some(({ interval: [low, high] }) => high - low >= price);
}

/** With a header. Differences are percentages, or money where the price is too small for that. */
export function comparisonRows(comparison: Comparison): Rows {
  const { strategies, exact } = comparison;
  const best = strategies[0]!;
  const isInMoney = isPriceBelowNoise(comparison);
  const format = formatLike(
    isInMoney ? Math.max(...strategies.map(({ interval }) => interval[1]), exact?.price ?? 0) : best.price,
  );
  const against = (amount: number, price: number): string =>
    isInMoney ? format(amount) : formatPercent(amount, price);
  const rows = strategies.map(({ method, price, interval, difference, gap }, rank) => [
    method === "constant" ? "constant (buy and hold)" : method,
    format(price),
    `${format(interval[0])} to ${format(interval[1])}`,
    rank === 0
      ? "best"
      : `${against(difference.price, best.price)} ± ${against(difference.interval[1] - difference.price, best.price)}`,
    ...(exact ? [against(gap!, exact.price)] : []),
  ]);
  const header = ["Strategy", "Price", "95% interval", "Against the best (95%)", ...(exact ? ["Against exact"] : [])];
  return [header, ...rows];
}

export function verdictOf(comparison: Comparison): string {
  const { exact } = comparison;
  const verdict = exact
    ? `The exact price is ${formatLike(exact.price)(exact.price)}.`
    : "Each price is a lower bound on the option's.";
  return `${verdict} ${formatProvenance(comparison)}.`;
}

const COLUMNS = ["a2c", "pg", "reinforce", "deep-hedging", "call-rule", "constant", "random"];
const valueIn = ({ strategies }: Comparison, method: string) => strategies.find((value) => value.method === method);

/** A row for each study that has an exact price, and a column for each method. With a header. */
export function gapRows(studies: readonly Study[]): Rows {
  const methods = COLUMNS.filter((method) => studies.some(({ comparison }) => valueIn(comparison, method)));
  const rows = studies.flatMap(({ title, comparison }) => {
    const { exact, strategies } = comparison;
    if (!exact) return [];
    const gaps = methods.map((method) => valueIn(comparison, method)?.gap);
    const cells = [strategies[0]!.standardError, ...gaps].map((x) =>
      x === undefined ? "" : formatPercent(x, exact.price),
    );
    return [[title, formatLike(exact.price)(exact.price), ...cells]];
  });
  return [["Experiment", "Exact", "Standard error", ...methods], ...rows];
}
