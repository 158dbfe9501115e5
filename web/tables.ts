// Results as rows of text, which a terminal and a page each lay out in their own way.

import type { Comparison, PriceResult, Trade } from "../pricing/index.ts";
import type { Study } from "./data.ts";
import { assetNames, formatLike, formatPercent, formatPosition, formatProvenance } from "./format.ts";

export type Rows = string[][];

/** The price as it is quoted. An approximate one has been rounded already, and gets no digit more. */
export function formatPrice({ kind, price, standardError }: PriceResult): string {
  if (kind === "approximate") return String(price);
  if (kind === "exact") return formatLike(price, 7)(price);
  return [price, standardError].map(formatLike(price)).join(" ± ");
}

/** The format of the amounts that stand beside a price. */
export function formatBeside({ kind, price, interval: [low, high] }: PriceResult): (value: number) => string {
  return kind === "approximate" ? formatLike(high - low, 2) : formatLike(price, kind === "exact" ? 7 : 6);
}

/** `terms` is from `describeTerms`. */
export function priceRows(result: PriceResult, trade: Trade, terms: string): Rows {
  const { kind, price, interval, upperBound, bracket } = result;
  const isSimulated = kind === "lower-bound";
  const format = formatBeside(result);
  const span = (low: number, high: number): string => `${format(low)} to ${format(high)}`;

  const rows = [["Price", `${formatPrice(result)} (${isSimulated ? "a lower bound" : kind})`]];
  if (bracket) {
    const { low, high } = bracket;
    const width = formatPercent(high - low, Math.abs(price), 2);
    rows.unshift(["Bracket", `${span(low, high)}, ${width} wide (95%, for the option's price)`]);
  }
  if (isSimulated) rows.push(["95% interval", `${span(...interval)}, for this strategy's value`]);
  else if (interval[0] < interval[1]) rows.push(["Grid error", span(...interval)]);
  if (upperBound) rows.push(["Upper bound", `${format(upperBound.price)} ± ${format(upperBound.standardError)}`]);
  if (terms) rows.push(["Terms", terms]);
  if (result.exercise !== undefined) rows.push(["Exercise", result.exercise ? "today" : "not today"]);
  if (result.choice !== undefined) rows.push(["Choice", String(result.choice)]);
  const holding = (position: number[]): string => formatPosition(position, assetNames(trade.market)) || "none";
  rows.push(["Position", holding(result.position)]);
  for (const { position, difference, standardError } of result.alternatives ?? []) {
    rows.push(["Nearly as good", `${holding(position)} (${format(difference)} ± ${format(standardError)})`]);
  }
  rows.push(["Method", `${result.method} (${formatProvenance(result)})`]);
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
  const { exact, approximate } = comparison;
  const provenance = `${formatProvenance(comparison)}.`;
  if (exact) return `The exact price is ${formatLike(exact.price)(exact.price)}. ${provenance}`;
  if (!approximate) return `Each price is a lower bound on the option's. ${provenance}`;
  const { price, error } = approximate;
  return `The grid's price is approximate: ${price}, give or take ${Number(error.toPrecision(1))}. ${provenance}`;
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
