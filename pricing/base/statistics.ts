// Means, standard errors and intervals, in float64.

export interface Estimate {
  mean: number;
  standardError: number;
}

export interface SkewedEstimate extends Estimate {
  /** Of the mean's distribution. */
  skewness: number;
}

/** Sums are kept relative to the first sample, so that a large mean does not cancel a small variance. */
export class Tally implements SkewedEstimate {
  count = 0;
  protected origin = 0;
  #sum = 0;
  #squares = 0;
  #cubes = 0;

  add(samples: ArrayLike<number>): void {
    if (this.count === 0) this.origin = samples[0] ?? 0;
    for (let i = 0; i < samples.length; i++) {
      const offset = samples[i]! - this.origin;
      this.#sum += offset;
      this.#squares += offset * offset;
      this.#cubes += offset * offset * offset;
    }
    this.count += samples.length;
  }

  get mean(): number {
    return this.origin + this.#sum / this.count;
  }

  get standardError(): number {
    const spread = Math.max(0, this.#squares - this.#sum ** 2 / this.count);
    return Math.sqrt(spread / (this.count - 1) / this.count);
  }

  get skewness(): number {
    const offset = this.#sum / this.count;
    const cubes = this.#cubes - 3 * offset * this.#squares + 2 * offset ** 2 * this.#sum;
    return cubes / (this.count * this.standardError) ** 3 || 0;
  }

  /** How many independent samples the standard error rests on. */
  get independent(): number {
    return this.count;
  }
}

/** For samples that are dealt in turn to groups, where only the groups are independent of each other. */
export class GroupedTally extends Tally {
  readonly #sums: Float64Array;

  constructor(groups: number) {
    super();
    this.#sums = new Float64Array(groups);
  }

  override add(samples: ArrayLike<number>): void {
    const sums = this.#sums;
    let group = this.count % sums.length;
    super.add(samples);
    for (let i = 0; i < samples.length; i++) {
      sums[group]! += samples[i]! - this.origin;
      if (++group === sums.length) group = 0;
    }
  }

  /** Of what each group has above its share of the total, scaled so that their mean is the estimate's error. */
  #residuals(): Tally {
    const { count, independent } = this;
    const offset = this.#sums.reduce((total, sum) => total + sum) / count;
    const sizeOf = (group: number): number => Math.ceil((count - group) / this.#sums.length);
    const residuals = new Tally();
    residuals.add(this.#sums.slice(0, independent).map((sum, i) => ((sum - sizeOf(i) * offset) * independent) / count));
    return residuals;
  }

  override get standardError(): number {
    return this.#residuals().standardError;
  }

  override get skewness(): number {
    return this.#residuals().skewness;
  }

  override get independent(): number {
    return Math.min(this.count, this.#sums.length);
  }
}

/** P(|T| ≤ t) for Student's distribution, by its finite series in the angle whose tangent is t/√freedom. */
function studentCoverage(t: number, freedom: number): number {
  const angle = Math.atan(t / Math.sqrt(freedom));
  const isOdd = freedom % 2 === 1;
  let [series, term] = [0, isOdd ? Math.cos(angle) : 1];
  for (let power = isOdd ? 1 : 0; power <= freedom - 2; power += 2) {
    series += term;
    term *= (Math.cos(angle) ** 2 * (power + 1)) / (power + 2);
  }
  return isOdd ? ((angle + Math.sin(angle) * series) * 2) / Math.PI : Math.sin(angle) * series;
}

/** The half-width, in standard errors, of a 95% Student-t interval for the mean of `samples` samples. */
export function studentWidth(samples: number): number {
  const freedom = samples - 1;
  const z = 1.959963984540054;
  if (freedom > 1000)
    return z + (z ** 3 + z) / (4 * freedom) + (5 * z ** 5 + 16 * z ** 3 + 3 * z) / (96 * freedom ** 2);
  let [low, high] = [z, 13];
  while (high - low > 1e-10) {
    const middle = (low + high) / 2;
    if (studentCoverage(middle, freedom) < 0.95) low = middle;
    else high = middle;
  }
  return high;
}

/** The mean of 32 normal samples seems more skewed than this about once in 40. */
const SKEWED = 0.15;

/**
 * 95%, from `samples` independent samples. Where rare paths carry the error, a sample with too few of them has both a
 * low mean and a small standard error. So a skewed mean's interval is longer on its tail's side, by Hall's (1992) cubic.
 */
export function intervalOf(
  { mean, standardError, skewness = 0 }: Estimate & Partial<SkewedEstimate>,
  samples: number,
): [number, number] {
  const width = studentWidth(samples);
  const skew = Math.abs(skewness);
  const long = skew > SKEWED ? Math.max(width, (3 / skew) * (1 - Math.cbrt(1 - skew * (width + skew / 6)))) : width;
  return [mean - (skewness < 0 ? long : width) * standardError, mean + (skewness < 0 ? width : long) * standardError];
}
