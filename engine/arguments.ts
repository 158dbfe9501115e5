// JavaScript drops an extra argument or an unknown option in silence. Here each is an error, since a call such as
// `x.round(2)` or `random.normal(shape, mean, deviation)` would otherwise give numbers that were not asked for.

export function checkCount(name: string, given: ArrayLike<unknown>, most: number): void {
  if (given.length > most && given[most] !== undefined) {
    throw new TypeError(`${name} takes at most ${most} argument${most === 1 ? "" : "s"}, not ${given.length}`);
  }
}

/** Makes each method of a class check its count. `counts` is for those whose `length` leaves out a default or a rest. */
export function checkCounts(prototype: object, counts: Record<string, number> = {}): void {
  for (const [name, { value: method }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    if (!method || name === "constructor") continue;
    const most = Object.hasOwn(counts, name) ? counts[name]! : method.length;
    Reflect.set(prototype, name, function (this: object, ...given: unknown[]) {
      checkCount(name, given, most);
      return method.apply(this, given);
    });
  }
}

export function checkOptions(name: string, given: object, known: readonly string[]): void {
  const stranger = Object.keys(given).find((option) => !known.includes(option));
  if (stranger) throw new TypeError(`${name} has no option "${stranger}"; it has ${known.join(", ")}`);
}

/** The one option that a function has. */
export function flagOf<Key extends string>(name: string, key: Key, options: { [_ in Key]?: boolean } = {}): boolean {
  if (typeof options === "object" && Object.keys(options).every((given) => given === key)) return !!options[key];
  throw new TypeError(`The options of ${name} are { ${key}: true }, not ${JSON.stringify(options)}`);
}
