// A book's value, and its net hedge and vega in each asset: each row's figure times its quantity, summed.
//
// Every trade is simulated from the same seed, so the rows' errors are correlated. Their sizes are therefore added,
// which bounds the error of the total whatever the correlations.

import { getOrCreate } from "../../engine/graph.ts";
import type { Estimate, MarketTerms } from "../../pricing/host.ts";
import { formatLike, formatTable, printable } from "../format.ts";
import type { Cells } from "./result-sheet.ts";

export interface AssetTotal {
  name: string;
  /** Each is left out unless every trade in the asset has it. */
  hedge?: number;
  hedgeError?: number;
  vega?: number;
  vegaError?: number;
}

export interface Summary {
  value: number;
  /** An upper limit. */
  standardError: number;
  /** The sum of the rows' intervals. */
  interval: [number, number];
  /** Holds the true value if each row's bracket, or each exact row's interval, does. Left out if a row has neither. */
  bracket?: { low: number; high: number };
  /** Whether any price is only a lower bound. */
  hasLowerBounds: boolean;
  assets: AssetTotal[];
}

/** NaN for an empty cell. A result that was read back holds text. */
function numbersOf(cell: Cells[keyof Cells]): number[] {
  if (typeof cell === "number") return [cell];
  return cell ? [JSON.parse(String(cell)) as number | number[]].flat() : [NaN];
}

function addEstimate(total: Estimate, quantity: number, mean = NaN, standardError = NaN): void {
  total.mean += quantity * mean;
  total.standardError += Math.abs(quantity) * standardError;
}

function addRange(total: [number, number], quantity: number, low: Cells[keyof Cells], high: Cells[keyof Cells]): void {
  const ends = [low, high].map((end) => quantity * numbersOf(end)[0]!);
  total[0] += Math.min(...ends);
  total[1] += Math.max(...ends);
}

const zero = (): Estimate => ({ mean: 0, standardError: 0 });

export class Totals {
  readonly #value = zero();
  readonly #interval: [number, number] = [0, 0];
  readonly #bracket: [number, number] = [0, 0];
  readonly #assets = new Map<string, Record<"hedge" | "vega", Estimate>>();
  #hasLowerBounds = false;

  /** `quantity` is the net of all the rows that hold this trade, whose errors cancel as their prices do. */
  add({ assets }: MarketTerms, quantity: number, cells: Cells): void {
    const isExact = cells.kind === "exact";
    this.#hasLowerBounds ||= !isExact;
    addEstimate(this.#value, quantity, Number(cells.price), Number(cells.standardError));
    addRange(this.#interval, quantity, cells.intervalLow, cells.intervalHigh);
    if (isExact) addRange(this.#bracket, quantity, cells.intervalLow, cells.intervalHigh);
    else addRange(this.#bracket, quantity, cells.bracketLow, cells.bracketHigh);
    for (const greek of ["hedge", "vega"] as const) {
      const [values, errors] = [numbersOf(cells[greek]), numbersOf(cells[`${greek}Error`])];
      assets.forEach(({ name = "" }, i) => {
        const total = getOrCreate(this.#assets, name, () => ({ hedge: zero(), vega: zero() }));
        addEstimate(total[greek], quantity, values[i], errors[i]);
      });
    }
  }

  /** With the assets in the order of `market`, but for those that have no Greeks. */
  summary(market: MarketTerms): Summary {
    const assets = market.assets.flatMap(({ name = "" }) => {
      const known = Object.entries(this.#assets.get(name) ?? {}).filter(([, { mean }]) => !Number.isNaN(mean));
      const figures = known.map(([greek, total]) => ({ [greek]: total.mean, [`${greek}Error`]: total.standardError }));
      return known.length > 0 ? [Object.assign({ name }, ...figures) as AssetTotal] : [];
    });
    const [low, high] = this.#bracket;
    return {
      value: this.#value.mean,
      standardError: this.#value.standardError,
      interval: this.#interval,
      ...(!Number.isNaN(low) && { bracket: { low, high } }),
      hasLowerBounds: this.#hasLowerBounds,
      assets,
    };
  }
}

/** `missing` is the number of rows that have no price. */
export function describeSummary(summary: Summary, missing: number): string {
  const { value, standardError, interval, bracket, hasLowerBounds, assets } = summary;
  const show = formatLike(Math.max(...interval.map(Math.abs)), 7);
  const [low, high] = interval.map(show);
  const withError = (mean: number | undefined, error = 0, format = formatLike(mean ?? 0)): string =>
    mean === undefined ? "" : format(mean) + (error > 0 ? ` ± ${format(error)}` : "");
  const rows = [
    ["Book value", withError(value, standardError, show)],
    ...(low === high ? [] : [[hasLowerBounds ? "Interval" : "Grid error", `${low} to ${high}`]]),
    ...(hasLowerBounds && bracket ? [["Bracket", `${show(bracket.low)} to ${show(bracket.high)}`]] : []),
  ];
  const greeks = assets.map(({ name, hedge, hedgeError, vega, vegaError }) => [
    printable(name),
    withError(hedge, hedgeError),
    withError(vega, vegaError),
  ]);
  return [
    formatTable(rows),
    greeks.length > 0 &&
      formatTable([["", "Seller's hedge (units)", "Vega (per unit of volatility)"], ...greeks], [1, 2]),
    hasLowerBounds &&
      "Simulated prices are lower bounds. Their errors are correlated, so each ± is the most that it can be.",
    missing > 0 && `The totals leave out ${missing === 1 ? "1 row that has" : `${missing} rows that have`} no price.`,
  ]
    .filter(Boolean)
    .join("\n");
}
