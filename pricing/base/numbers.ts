export function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(max, value));
}

/** Over the length of `a`. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i]! * b[i]!;
  return total;
}

/** With only the digits that hold: to the largest power of ten that keeps it within `error` of itself. */
export function roundWithin(value: number, error: number): number {
  if (!(error > 0)) return value;
  const power = Math.floor(Math.log10(2 * error));
  return Number(`${Math.round(value / 10 ** power)}e${power}`);
}

/** The index of the first entry that is not below `value`, or the length if there is none. `entryAt` must rise. */
export function firstAtLeast(value: number, length: number, entryAt: (index: number) => number): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (entryAt(middle) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
