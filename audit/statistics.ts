// Sample statistics, in float64, as distances in standard errors.

import { BY_CHANCE, type Finding, show, worstOf } from "./check.ts";

export interface Estimate {
  mean: number;
  standardError: number;
}

export function estimateOf(count: number, sampleAt: (index: number) => number): Estimate {
  let [mean, squares] = [0, 0];
  for (let i = 0; i < count; i++) {
    const sample = sampleAt(i);
    const step = sample - mean;
    mean += step / (i + 1);
    squares += step * (sample - mean);
  }
  return { mean, standardError: Math.sqrt(squares / (count - 1) / count) };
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
