// A book's value and its net Greeks: each row's figure times its quantity, summed.
//
// Every trade is simulated from the same seed, so the rows' errors are correlated. Their sizes are therefore added,
// which bounds the error of the total whatever the correlations.

import { getOrCreate } from "../../engine/graph.ts";
import { groupBy } from "../../files/lists.ts";
import type { Estimate, MarketTerms } from "../../pricing/host.ts";
import { formatLike, formatTable } from "../format.ts";
import type { Cells } from "./result-sheet.ts";
import type { Settings } from "./task.ts";

/** The Greeks that are totalled for each asset, and for the whole book, with their titles. */
const BY_ASSET = {
  hedge: "Seller's hedge (units)",
  vega: "Vega (per unit of volatility)",
  hedgeGamma: "Hedge gamma (units of hedge per 1 of its spot)",
};
const OVERALL = { theta: "Theta (per year)", rho: "Rho (per unit of rate)" };
type Greek = keyof typeof BY_ASSET | keyof typeof OVERALL;

/** The totals that a book has only if its flags ask for them. */
type Extra = Greek | "bracket";

function extrasAskedFor({ greeks, upperBound }: Settings): Extra[] {
  const extras: Extra[] = upperBound ? ["bracket"] : [];
  if (greeks) extras.push("hedge", "vega");
  if (greeks === "all") extras.push("hedgeGamma", "theta", "rho");
  return extras;
}

/** Each Greek with its error. It is left out unless every trade that it covers has it. */
type Figures<Name extends string> = Partial<Record<Name | `${Name}Error`, number>>;

export interface AssetTotal extends Figures<keyof typeof BY_ASSET> {
  name: string;
}

export interface Summary extends Figures<keyof typeof OVERALL> {
  value: number;
  /** An upper limit. */
  standardError: number;
  /** The sum of the rows' intervals. */
  interval: [number, number];
  /** Holds the true value if each row's bracket, or the interval of each that is not simulated, does. Left out if a row has neither. */
  bracket?: { low: number; high: number };
  /** Whether any price is only a lower bound. */
  hasLowerBounds: boolean;
  /** Whether any price is from a grid that missed its tolerance. */
  hasApproximations: boolean;
  assets: AssetTotal[];
  /** For each total that was asked for and is left out, even for one asset: how many priced rows lack its figure. */
  lacking?: Partial<Record<Extra, number>>;
}

/** A number for each asset: of a matrix, the diagonal. NaN where there is none. A result that was read back holds text. */
function numbersOf(cell: Cells[keyof Cells]): number[] {
  if (typeof cell === "number") return [cell];
  if (!cell) return [NaN];
  const entries = [JSON.parse(String(cell)) as number | null | number[] | number[][]].flat();
  return entries.map((entry, i) => (Array.isArray(entry) ? entry[i] : entry) ?? NaN);
}

function addEstimate(total: Estimate, quantity: number, mean = NaN, standardError = NaN): void {
  total.mean += quantity * mean;
  total.standardError += Math.abs(quantity) * standardError;
}

const intervalOf = (cells: Cells): number[] => [cells.intervalLow, cells.intervalHigh].flatMap(numbersOf);

/** What holds a row's true price. */
function bracketOf(cells: Cells): number[] {
  return cells.kind === "lower-bound" ? [cells.bracketLow, cells.bracketHigh].flatMap(numbersOf) : intervalOf(cells);
}

function lacks(cells: Cells, extra: Extra): boolean {
  return (extra === "bracket" ? bracketOf(cells) : numbersOf(cells[extra])).some(Number.isNaN);
}

function addRange(total: [number, number], quantity: number, range: number[]): void {
  const ends = range.map((end) => quantity * end);
  total[0] += Math.min(...ends);
  total[1] += Math.max(...ends);
}

/** A row of the sheet. Rows on different assets share a result if those have the same figures. */
export interface Holding {
  quantity: number;
  market: MarketTerms;
}

const netOf = (rows: readonly Holding[]): number => rows.reduce((sum, { quantity }) => sum + quantity, 0);
const namesOf = ({ market }: Holding): string[] => market.assets.map(({ name = "" }) => name);
const zero = (): Estimate => ({ mean: 0, standardError: 0 });

function figuresOf(totals: ReadonlyMap<Greek, Estimate> = new Map()): Figures<Greek> {
  const known = [...totals].filter(([, { mean }]) => !Number.isNaN(mean));
  return Object.fromEntries(
    known.flatMap(([greek, { mean, standardError }]) => [
      [greek, mean],
      [`${greek}Error`, standardError],
    ]),
  );
}

export class Totals {
  readonly #value = zero();
  readonly #interval: [number, number] = [0, 0];
  readonly #bracket: [number, number] = [0, 0];
  readonly #assets = new Map<string, Map<Greek, Estimate>>();
  readonly #overall = new Map<Greek, Estimate>();
  readonly #asked: Extra[];
  readonly #lacking: Partial<Record<Extra, number>> = {};
  readonly #kinds = new Set<Cells["kind"]>();

  constructor(settings: Settings) {
    this.#asked = extrasAskedFor(settings);
  }

  /** `rows` are all those that have this result. They are netted, since their errors cancel as their prices do. */
  add(rows: readonly Holding[], cells: Cells): void {
    const quantity = netOf(rows);
    this.#kinds.add(cells.kind);
    for (const extra of this.#asked) {
      if (lacks(cells, extra)) this.#lacking[extra] = (this.#lacking[extra] ?? 0) + rows.length;
    }
    addEstimate(this.#value, quantity, Number(cells.price), Number(cells.standardError));
    addRange(this.#interval, quantity, intervalOf(cells));
    addRange(this.#bracket, quantity, bracketOf(cells));
    const addGreeks = (titles: object, net: number, groups: Map<Greek, Estimate>[]): void => {
      for (const greek of Object.keys(titles) as Greek[]) {
        const [values, errors] = [numbersOf(cells[greek]), numbersOf(cells[`${greek}Error`])];
        groups.forEach((totals, i) => addEstimate(getOrCreate(totals, greek, zero), net, values[i], errors[i]));
      }
    };
    addGreeks(OVERALL, quantity, [this.#overall]);
    for (const alike of groupBy(rows, (row) => JSON.stringify(namesOf(row))).values()) {
      const groups = namesOf(alike[0]!).map((name) => getOrCreate(this.#assets, name, () => new Map()));
      addGreeks(BY_ASSET, netOf(alike), groups);
    }
  }

  /** With the assets in the order of `market`, but for those that have no Greeks. */
  summary(market: MarketTerms): Summary {
    const assets = market.assets.flatMap(({ name = "" }) => {
      const figures = figuresOf(this.#assets.get(name));
      return Object.keys(figures).length > 0 ? [{ name, ...figures }] : [];
    });
    const [low, high] = this.#bracket;
    return {
      value: this.#value.mean,
      standardError: this.#value.standardError,
      interval: this.#interval,
      ...(!Number.isNaN(low) && { bracket: { low, high } }),
      hasLowerBounds: this.#kinds.has("lower-bound"),
      hasApproximations: this.#kinds.has("approximate"),
      ...figuresOf(this.#overall),
      assets,
      ...(Object.keys(this.#lacking).length > 0 && { lacking: this.#lacking }),
    };
  }
}

const rowsThat = (count: number, one: string, many: string): string =>
  count === 1 ? `1 row ${one}` : `${count} rows ${many}`;

/** A sentence for each total that was asked for and could not be given. */
function describeLacking({ lacking = {} }: Summary): string[] {
  return Object.entries(lacking).map(
    ([extra, count]) => `The totals lack the ${extra}, because ${rowsThat(count, "has", "have")} none.`,
  );
}

/** `missing` is the number of rows that have no price. */
export function describeSummary(summary: Summary, missing: number): string {
  const { value, standardError, interval, bracket, hasLowerBounds, hasApproximations, assets } = summary;
  const show = formatLike(Math.max(...interval.map(Math.abs)), 7);
  const [low, high] = interval.map(show);
  const withError = (mean: number | undefined, error = 0, format = formatLike(mean ?? 0)): string =>
    mean === undefined ? "" : format(mean) + (error > 0 ? ` ± ${format(error)}` : "");
  const rows = [
    ["Book value", withError(value, standardError, show)],
    ...(low === high ? [] : [[hasLowerBounds ? "Interval" : "Grid error", `${low} to ${high}`]]),
    ...(hasLowerBounds && bracket ? [["Bracket", `${show(bracket.low)} to ${show(bracket.high)}`]] : []),
  ];
  const given = (titles: object, totals: Figures<Greek>[]) =>
    (Object.entries(titles) as [Greek, string][]).filter(([greek]) => totals.some((total) => greek in total));
  const figureOf = (total: Figures<Greek>, greek: Greek): string => withError(total[greek], total[`${greek}Error`]);
  const overall = given(OVERALL, [summary]).map(([greek, title]) => [title, figureOf(summary, greek)]);
  const columns = given(BY_ASSET, assets);
  const byAsset = [
    ["", ...columns.map(([, title]) => title)],
    ...assets.map((total) => [total.name, ...columns.map(([greek]) => figureOf(total, greek))]),
  ];
  return [
    formatTable([...rows, ...overall]),
    assets.length > 0 && formatTable(byAsset, [1, 2, 3]),
    hasLowerBounds &&
      "Simulated prices are lower bounds. Their errors are correlated, so each ± is the most that it can be.",
    hasApproximations && "Some prices are approximate, since the grid missed its tolerance. The range allows for that.",
    missing > 0 && `The totals leave out ${rowsThat(missing, "that has", "that have")} no price.`,
    ...describeLacking(summary),
  ]
    .filter(Boolean)
    .join("\n");
}
