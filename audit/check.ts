// What a check is, and what the sections that make checks have in common.

import { type BackendName, type Device, type Shape, type Tensor, variable } from "../engine/index.ts";
import { sizeOf } from "../engine/shape.ts";

/** Fixed before anything is measured. */
export interface Limit {
  limit: number;
  unit: string;
  /** Why the limit is what it is. */
  reason: string;
}

export interface Finding extends Limit {
  name: string;
  /** An error of some kind: the check passes when this is at most `limit`. */
  measured: number;
  /** The input that gave the worst error, or the figures that were compared. */
  detail?: string;
}

export interface Check extends Finding {
  section: string;
  /** The closed form and the grid, which run in float64 on the host, count as `reference`. */
  backend: BackendName;
  passed: boolean;
}

/** NaN fails. */
export function judge(section: string, backend: BackendName, { name, measured, limit, ...rest }: Finding): Check {
  return { section, name, backend, measured, limit, passed: measured <= limit, ...rest };
}

export interface Context {
  /** The device under audit. */
  device: Device;
  reference: Device;
  seed: number;
  signal: AbortSignal | undefined;
}

export type Section = (context: Context) => AsyncIterable<Finding>;

export const BY_CHANCE: Limit = {
  limit: 5,
  unit: "standard errors",
  reason: "A sound result is this far out by chance once in 1.7 million comparisons.",
};

export const isReference = (device: Device): boolean => device.info.backend === "reference";

/** Enough digits to recover a float32. */
export const show = (value: number, digits = 9): string => `${Number(value.toPrecision(digits))}`;

/** The largest of `count` errors, and where it is. NaN counts as infinite. */
export function worstOf(count: number, errorAt: (index: number) => number): { error: number; index: number } {
  const worst = { error: 0, index: 0 };
  for (let index = 0; index < count; index++) {
    const error = errorAt(index);
    if (!(error <= worst.error)) Object.assign(worst, { error: Number.isNaN(error) ? Infinity : error, index });
  }
  return worst;
}

/** The largest difference, relative to the largest expected value. */
export function relativeGap(actual: ArrayLike<number>, expected: ArrayLike<number>): number {
  const gap = worstOf(expected.length, (i) => Math.abs(actual[i]! - expected[i]!)).error;
  return gap === 0 ? 0 : gap / worstOf(expected.length, (i) => Math.abs(expected[i]!)).error;
}

/** Inputs for checks. They come from a generator of their own, because the engine's is under audit. */
export class Sampler {
  #state: number;

  constructor(seed: number) {
    this.#state = seed % 0xfffffffb;
  }

  /** A counter, scrambled by MurmurHash3's finaliser. */
  word(): number {
    let x = (this.#state = (this.#state + 0x9e3779b9) >>> 0);
    x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
    x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
    return (x ^ (x >>> 16)) >>> 0;
  }

  between(min: number, max: number): number {
    return min + ((max - min) * (this.word() + 0.5)) / 2 ** 32;
  }

  values(size: number, min = -1, max = 1): Float32Array {
    return Float32Array.from({ length: size }, () => this.between(min, max));
  }

  variable(shape: Shape, min = -1, max = 1): Tensor {
    return variable(shape, this.values(sizeOf(shape), min, max));
  }
}
