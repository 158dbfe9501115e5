// Tables of returns, which must not pass for prices.

import { describe, InputError, readChoice } from "../../pricing/host.ts";
import { aboutFile } from "../text.ts";
import type { Series } from "./assets.ts";
import { persistence } from "./series.ts";

/** For each kind of number, the factor by which the price has grown. A cell such as 1% has the value 0.01. */
const GROWTHS: Record<string, ((value: number, cell: string) => number) | undefined> = {
  prices: undefined,
  returns: (value) => 1 + value,
  "percent-returns": (value, cell) => 1 + (/[%％]/.test(cell) ? value : value / 100),
  "log-returns": Math.exp,
  "gross-returns": (value) => value,
};

export const growthReader = (kind = "prices") => GROWTHS[readChoice(kind, "--values", Object.keys(GROWTHS))];

/** Returns are often negative. Gross returns stay near 1, but forget the last row as no price does. */
export function checkNotReturns(series: readonly Series[]): void {
  const samples = series.map(({ file, column }) => file.sample(column).filter(Number.isFinite));
  const shareOf = (values: number[], test: (value: number) => boolean): number =>
    (values.filter(test).length - 1) / values.length;
  const isSigned = (values: number[]): boolean => shareOf(values, (value) => value < 0) > 0.1;
  const isGross = (values: number[]): boolean =>
    values.length > 8 &&
    [1, -1].every((side) => shareOf(values, (value) => side * (value - 1) > 0) > 0.1) &&
    persistence(values) < 0.4;
  const signed = samples.findIndex(isSigned);
  if (signed < 0 && !samples.every(isGross)) return;
  const { file, panel, name } = series[Math.max(signed, 0)]!;
  const kinds = signed < 0 ? "gross-returns, or else prices" : "returns (0.01 for 1%), percent-returns or log-returns";
  const problem = `${describe(name)} seems to hold returns, not prices: give --values ${kinds}`;
  throw new InputError(aboutFile(file.path, `line ${panel.rows[0]!.line} and below: ${problem}`));
}
