// Greeks and scenarios as rows of text. Each table has a header, which states the units.

import type { Greeks, ScenarioResult, Trade } from "../pricing/index.ts";
import { assetNames, formatLike } from "./format.ts";
import type { Rows } from "./tables.ts";

/** In money: a Greek below this is float64's rounding, magnified by the differences that give it. */
function noiseOf({ hedge }: Greeks, { market }: Trade): number {
  return 1e-9 * Math.max(...market.assets.map(({ spot }, i) => Math.abs(hedge[i]!) * spot));
}

/**
 * Cells with five figures of the largest value, in money; or with two of the largest error, if that is larger.
 * `worths` is the money that 1 in each entry stands for, and an amount below `noise` is shown as 0.
 */
function cellsOf(noise: number, values: number[], errors: number[], worths = values.map(() => 1)): string[] {
  const cleaned = (all: number[]): number[] => all.map((x, i) => (Math.abs(x) * worths[i]! < noise ? 0 : x));
  const largest = (all: number[]): number =>
    all.reduce((most, x, i) => Math.max(most, Math.abs(x) * worths[i]! || 0), 0);
  [values, errors] = [cleaned(values), cleaned(errors)];
  const reference = largest(values) >= largest(errors) ? largest(values) : 1000 * largest(errors);
  const formats = worths.map((worth) => formatLike(reference / worth, 5));
  const hasErrors = errors.some((error) => error > 0);
  return values.map((value, i) => formats[i]!(value) + (hasErrors ? ` ± ${formats[i]!(errors[i]!)}` : ""));
}

export function greekRows(greeks: Greeks, trade: Trade): Rows {
  const { delta, vega, account, hedge, standardErrors } = greeks;
  const [{ market }, noise] = [trade, noiseOf(greeks, trade)];
  const spots = market.assets.map(({ spot }) => spot);
  const columns = [
    cellsOf(noise, hedge, standardErrors.hedge, spots),
    cellsOf(noise, delta, standardErrors.delta, spots),
    cellsOf(noise, vega, standardErrors.vega),
  ];
  return [
    ["", "Seller's hedge (units)", "Delta (per 1 of money)", "Vega (per unit of volatility)"],
    ...assetNames(market).map((name, i) => [name, ...columns.map((cells) => cells[i]!)]),
    ["Account", "", ...cellsOf(0, [account], [standardErrors.account])],
  ];
}

/** What `greeks: "all"` adds: a table for each kind that the trade has. */
export function furtherGreekTables(greeks: Greeks, trade: Trade): Rows[] {
  if (!greeks.gamma) return [];
  const [{ market }, noise] = [trade, noiseOf(greeks, trade)];
  const { standardErrors } = greeks;
  const names = assetNames(market);
  const spotProducts = market.assets.flatMap(({ spot }) => market.assets.map((other) => spot * other.spot));
  const byAsset = (name: "gamma" | "hedgeGamma" | "correlation" | "vegaByPillar", ...header: string[]): Rows => {
    const worths = name === "gamma" || name === "hedgeGamma" ? spotProducts : undefined;
    const cells = cellsOf(noise, greeks[name]!.flat(), standardErrors[name]!.flat(), worths);
    return [header, ...greeks[name]!.map((row, i) => [names[i]!, ...cells.splice(0, row.length)])];
  };
  const single = (name: "theta" | "rho", title: string) => [
    title,
    ...cellsOf(noise, [greeks[name]!], [standardErrors[name]!]),
  ];
  const pillars = Math.max(...greeks.vegaByPillar!.map((row) => row.length));
  const pillarNames = Array.from({ length: pillars }, (_, k) => `Pillar ${k + 1}`);
  return [
    byAsset("hedgeGamma", "Hedge gamma (units of hedge per 1 of spot)", ...names),
    byAsset("gamma", "Gamma (delta per 1 of spot, account fixed)", ...names),
    ...(names.length > 1 ? [byAsset("correlation", "Correlation (per unit of correlation)", ...names)] : []),
    ...(pillars > 1 ? [byAsset("vegaByPillar", "Vega (per unit of volatility)", ...pillarNames)] : []),
    [single("theta", "Theta (per year)"), single("rho", "Rho (per unit of rate)")],
  ];
}

export function scenarioRows({ kind, interval, scenarios }: ScenarioResult): Rows {
  const largest = scenarios.reduce((most, { price }) => Math.max(most, Math.abs(price)), Math.abs(interval[1]));
  const format = formatLike(largest);
  const signed = (fraction: number): string => `${fraction > 0 ? "+" : ""}${Number((100 * fraction).toPrecision(10))}`;
  const rows = scenarios.map(({ spot, volatility, days, price, change, standardError }) => [
    signed(spot),
    signed(volatility),
    String(days),
    kind === "approximate" ? String(price) : format(price),
    `${format(change)} ± ${format(standardError)}`,
  ]);
  return [["Spot (%)", "Volatility (points)", "Days", "Price", "Change"], ...rows];
}
