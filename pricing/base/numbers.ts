export function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(max, value));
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
