// What the tables share: their shape, their limits, their clock and the forms of their numbers.

import { price } from "../../pricing/index.ts";
import { cases, termCases } from "../../test/support/cases.ts";

/**
 * A table with one row for each of `cases`, which have names. `row(entry, options)` gives the cells after the name.
 * `columns` may be a function of the command's options.
 */
export function table({ about, seconds, columns, cases, row }) {
  async function measure(options) {
    const lines = [];
    const print = (cells) => console.log(lines[lines.push(`| ${cells.join(" | ")} |`) - 1]);
    const heads = typeof columns === "function" ? columns(options) : columns;
    print(heads);
    print(heads.map(() => "---"));
    for (const entry of cases.filter(({ name }) => name.includes(options.rows ?? ""))) {
      print([entry.name, ...(await row(entry, options))]);
    }
    return lines.join("\n");
  }
  return { about, seconds, measure };
}

/** Fails the command unless `isMet`. The complaint goes to standard error, so it never reaches the manual. */
export function check(isMet, complaint) {
  if (isMet) return;
  console.error(`Outside its limit: ${complaint}`);
  process.exitCode = 1;
}

/** The result of `work`, and the processor time that it took, in seconds. */
export async function timed(work) {
  const started = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(started);
  return [result, (user + system) / 1e6];
}

export const ONE_THREAD = { backend: "wasm", threads: 1 };

/** `price` on one thread, with processor time in the result's `seconds`. */
export async function timedPrice(trade, options) {
  const [result, seconds] = await timed(() => price(trade, { ...ONE_THREAD, ...options }));
  // An approximate price is rounded, which would hide the grid's own error. Its interval is not.
  const unrounded = result.kind === "approximate" && { price: (result.interval[0] + result.interval[1]) / 2 };
  return { ...result, ...unrounded, seconds };
}

/** `Array.map` for work that must not overlap, since the clock is the whole process's. */
export async function mapInTurn(items, work) {
  const results = [];
  for (const [i, item] of items.entries()) results.push(await work(item, i));
  return results;
}

/** The reference cases whose names match. */
export const named = (pattern) => [...cases, ...termCases].filter(({ name }) => pattern.test(name));

export const percent = (fraction, decimals = 3) =>
  `${(100 * fraction).toFixed(decimals)}%`.replace(/^-(?=[0.]+%)/, "").replace("-", "−");
export const duration = (seconds) => `${seconds.toFixed(seconds < 0.1 ? 2 : seconds < 10 ? 1 : 0)} s`;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2;
}

/** The value that is furthest from 0, with its sign. */
export const furthest = (values) => values.reduce((worst, x) => (Math.abs(worst) >= Math.abs(x) ? worst : x));
