// Means, standard errors and intervals, in float64.

export interface Estimate {
  mean: number;
  standardError: number;
}

/** Sums are kept relative to the first sample, so that a large mean does not cancel a small variance. */
export class Tally implements Estimate {
  count = 0;
  #origin = 0;
  #sum = 0;
  #squares = 0;

  add(samples: ArrayLike<number>): void {
    if (this.count === 0) this.#origin = samples[0] ?? 0;
    for (let i = 0; i < samples.length; i++) {
      const offset = samples[i]! - this.#origin;
      this.#sum += offset;
      this.#squares += offset * offset;
    }
    this.count += samples.length;
  }

  get mean(): number {
    return this.#origin + this.#sum / this.count;
  }

  get standardError(): number {
    const spread = Math.max(0, this.#squares - this.#sum ** 2 / this.count);
    return Math.sqrt(spread / (this.count - 1) / this.count);
  }

  /** How many independent samples the standard error rests on. */
  get independent(): number {
    return this.count;
  }
}

/** For samples that are dealt in turn to groups, where only the groups are independent of each other. */
export class GroupedTally extends Tally {
  readonly #sums: Float64Array;
  #origin = 0;

  constructor(groups: number) {
    super();
    this.#sums = new Float64Array(groups);
  }

  override add(samples: ArrayLike<number>): void {
    if (this.count === 0) this.#origin = samples[0] ?? 0;
    const sums = this.#sums;
    for (let i = 0, group = this.count % sums.length; i < samples.length; i++) {
      sums[group]! += samples[i]! - this.#origin;
      if (++group === sums.length) group = 0;
    }
    super.add(samples);
  }

  override get standardError(): number {
    const { count, independent } = this;
    const offset = this.#sums.reduce((total, sum) => total + sum) / count;
    const spread = this.#sums.reduce((total, sum, group) => {
      const size = Math.ceil((count - group) / this.#sums.length);
      return total + (sum - size * offset) ** 2;
    }, 0);
    return Math.sqrt((spread * independent) / (independent - 1)) / count;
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

export function intervalOf({ mean, standardError }: Estimate, samples: number): [number, number] {
  const reach = studentWidth(samples) * standardError;
  return [mean - reach, mean + reach];
}
