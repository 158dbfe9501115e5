// Sample statistics, in float64, as distances in standard errors.

import { type Estimate, Tally } from "../pricing/host.ts";
import { BY_CHANCE, type Finding, show, worstOf } from "./check.ts";

export function estimateOf(count: number, sampleAt: (index: number) => number): Estimate {
  const samples = new Float64Array(count);
  for (let i = 0; i < count; i++) samples[i] = sampleAt(i);
  const tally = new Tally();
  tally.add(samples);
  return tally;
}

export type Comparison = readonly [label: string, estimate: Estimate, truth: number];

/** The estimate that is furthest from its true value. */
export function furthestOf(name: string, comparisons: readonly Comparison[]): Finding {
  const { error, index } = worstOf(comparisons.length, (i) => {
    const [, { mean, standardError }, truth] = comparisons[i]!;
    return mean === truth ? 0 : Math.abs(mean - truth) / standardError;
  });
  const [label, { mean, standardError }, truth] = comparisons[index]!;
  const detail = `${label} is ${show(mean, 7)} ± ${show(standardError, 2)}, against ${show(truth, 7)}`;
  return { name, measured: error, ...BY_CHANCE, detail };
}

/** The share of samples in which an event happens, with the standard error that its true probability implies. */
export function frequencyOf(label: string, hits: number, count: number, probability: number): Comparison {
  const standardError = Math.sqrt((probability * (1 - probability)) / count);
  return [label, { mean: hits / count, standardError }, probability];
}

/** √n times the largest gap between a sample's distribution function and the true one. */
export function kolmogorovSmirnov(name: string, samples: Float32Array, cdf: (x: number) => number): Finding {
  const [sorted, count] = [samples.toSorted(), samples.length];
  const { error, index } = worstOf(count, (i) => Math.abs(cdf(sorted[i]!) - (i + 0.5) / count) + 0.5 / count);
  return {
    name,
    measured: Math.sqrt(count) * error,
    limit: 2.75,
    unit: "√n·D",
    reason: "The Kolmogorov-Smirnov statistic of a sound sample is above 2.75 once in 1.8 million.",
    detail: `at ${show(sorted[index]!, 4)}, in ${count} draws`,
  };
}
