// What a risk manager asks first of a strategy's paths. Money is not discounted.

import type { SimulatedPaths } from "../pricing/index.ts";
import { formatCount, formatLike, formatPercent } from "./format.ts";
import type { Rows } from "./tables.ts";

const LEVELS = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

export interface Distribution {
  mean: number;
  /** At each of the summary's `levels`. */
  quantiles: number[];
}

export interface PathSummary {
  paths: number;
  levels: number[];
  /** All that the holder receives on a path. */
  payoff: Distribution;
  /** The share of the paths on which the trade ends before maturity. */
  earlyEnd: number;
  /** What the seller owes on each date: the trade's value, with that date's payment. */
  exposure: ({ time: number } & Distribution)[];
}

/** Each quantile is the least sample with that share of the samples at or below it. */
function distributionOf(samples: Float64Array): Distribution {
  const { length } = samples.sort();
  return {
    mean: samples.reduce((sum, sample) => sum + sample) / length,
    quantiles: LEVELS.map((level) => samples[Math.ceil(level * length) - 1]!),
  };
}

export function summarise({ times, payments, values, ends }: SimulatedPaths): PathSummary {
  const [paths, dates] = values.shape as [number, number];
  const byPath = (valueOf: (first: number) => number): Distribution =>
    distributionOf(Float64Array.from({ length: paths }, (_, path) => valueOf(path * dates)));
  const total = (first: number): number =>
    (payments.values as Float32Array).subarray(first, first + dates).reduce((sum, payment) => sum + payment);
  return {
    paths,
    levels: LEVELS,
    payoff: byPath(total),
    earlyEnd: ends.values.filter((periods) => periods < dates - 1).length / paths,
    exposure: Array.from(times.values, (time, date) => ({ time, ...byPath((first) => values.values[first + date]!) })),
  };
}

/** With a header. A long trade shows some of its dates, evenly spread. */
export function summaryRows({ levels, payoff, exposure }: PathSummary): Rows {
  const MOST_PERIODS = 12;
  const format = formatLike(Math.max(...[payoff.mean, ...payoff.quantiles].map(Math.abs)), 5);
  const cells = ({ mean, quantiles }: Distribution): string[] => [mean, ...quantiles].map(format);
  const stride = Math.ceil((exposure.length - 1) / MOST_PERIODS);
  const shown = exposure.filter((_, date) => date % stride === 0 || date === exposure.length - 1);
  return [
    ["", "Mean", ...levels.map((level) => formatPercent(level, 1, 0))],
    ["Payoff", ...cells(payoff)],
    ...shown.map((date) => [`Exposure at ${date.time.toFixed(3)} years`, ...cells(date)]),
  ];
}

export function describeEnds({ paths, earlyEnd }: PathSummary): string {
  const share = earlyEnd > 0 ? formatPercent(earlyEnd, 1, 2) : "none";
  return `The trade ends early on ${share} of ${formatCount(paths, "path", "paths")}. Money is not discounted.`;
}
