// A price, for people.

import type { Greeks, PriceResult, Trade } from "../pricing/index.ts";
import { formatLike, formatPercent, formatProvenance, formatTable, printable } from "./format.ts";

function describeGreeks({ delta, vega, account, standardErrors }: Greeks, names: string[]): string {
  const cell = (values: number[], errors: number[], i: number): string => {
    const format = formatLike(Math.max(...values.map(Math.abs)), 5);
    return format(values[i]!) + (errors.some((error) => error > 0) ? ` ± ${format(errors[i]!)}` : "");
  };
  const rows = names.map((name, i) => [name, cell(delta, standardErrors.delta, i), cell(vega, standardErrors.vega, i)]);
  const last = ["Account", cell([account], [standardErrors.account], 0)];
  return formatTable([["", "Delta", "Vega"], ...rows, last], [1, 2]);
}

export function describePrice(result: PriceResult, trade: Trade): string {
  const { price, standardError, interval, upperBound, greeks } = result;
  const isExact = result.kind === "exact";
  const format = formatLike(price, isExact ? 7 : 6);
  const names = trade.market.assets.map(({ name }, i) => printable(name || `Asset ${i + 1}`));
  const held = result.position.flatMap((units, i) =>
    units === 0 ? [] : `${units > 0 ? "+" : ""}${units} ${names[i]}`,
  );
  const span = (low: number, high: number): string => `${format(low)} to ${format(high)}`;

  const rows = [
    ["Price", isExact ? `${format(price)} (exact)` : `${format(price)} ± ${format(standardError)} (a lower bound)`],
  ];
  if (!isExact) rows.push(["95% interval", `${span(...interval)}, for this strategy's value`]);
  else if (interval[0] < interval[1]) rows.push(["Grid error", span(...interval)]);
  if (upperBound) {
    rows.push(["Upper bound", `${format(upperBound.price)} ± ${format(upperBound.standardError)}`]);
    rows.push([
      "Bracket",
      `${span(price, upperBound.price)}, ${formatPercent(upperBound.price - price, price, 2)} wide`,
    ]);
  }
  rows.push(["Position", held.join(", ") || "none"], ["Method", `${result.method} (${formatProvenance(result)})`]);
  return formatTable(rows) + (greeks ? `\n\n${describeGreeks(greeks, names)}` : "");
}
