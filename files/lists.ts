/** The first few of `items`, and how many more there are. */
export function listSome(items: Iterable<string | number>, most = 5): string {
  const all = [...items];
  return all.slice(0, most).join(", ") + (all.length > most ? ` and ${all.length - most} more` : "");
}

/** As `Map.groupBy`, which Node 20 lacks. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Of those that are numbers. */
export function median(values: readonly number[]): number {
  const sorted = new Float64Array(values.filter((value) => !Number.isNaN(value))).sort();
  return sorted[(sorted.length - 1) >> 1] ?? NaN;
}
