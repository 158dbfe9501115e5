// Numbers and names, for people: in a terminal and on a page alike.

import type { Market, Progress } from "../pricing/host.ts";
import type { Provenance } from "../pricing/internals.ts";

/** Users' text, as one line: whatever would steer a terminal, break the line or reverse it is replaced. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, "\ufffd");
}

export function assetNames({ assets }: Market): string[] {
  return assets.map(({ name }, i) => printable(name || `Asset ${i + 1}`));
}

/** A whole number as 16,384. `toLocaleString` would add 20 ms to a command, to load its locales. */
const withCommas = (count: number | string): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

export function formatCount(count: number, one: string, many: string): string {
  return `${withCommas(count)} ${count === 1 ? one : many}`;
}

export function formatHolding(units: number, asset: string): string {
  return `${units > 0 ? "+" : ""}${units} ${asset}`;
}

/** Empty if nothing is held. */
export function formatPosition(position: readonly number[], names: readonly string[]): string {
  return position.flatMap((units, i) => (units === 0 ? [] : formatHolding(units, names[i]!))).join(", ");
}

/** What rounds to 0 has no sign. From five digits on, thousands are set apart. */
function toDecimals(value: number, decimals: number): string {
  return value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, "")
    .replace(/(?<=^-?)\d{5,}/, withCommas);
}

/** Formats amounts with the decimals that give `reference` this many significant figures. */
export function formatLike(reference: number, figures = 6): (value: number) => string {
  const decimals = reference === 0 ? 0 : figures - 1 - Math.floor(Math.log10(Math.abs(reference)));
  return (value) => (decimals > 12 ? value.toExponential(figures - 1) : toDecimals(value, Math.max(0, decimals)));
}

/** A share of a nearly worthless option's price can be any size, and its digits then say nothing. */
const MOST_PERCENT = 1000;

export function formatPercent(part: number, whole: number, decimals = 3): string {
  if (whole === 0) return "n/a";
  const percent = (100 * part) / Math.abs(whole);
  if (Math.abs(percent) > MOST_PERCENT) return percent > 0 ? `over ${MOST_PERCENT}%` : `below -${MOST_PERCENT}%`;
  return `${toDecimals(percent, decimals)}%`;
}

export function formatProvenance({ backend, backends, strict, seed, paths, seconds }: Provenance): string {
  const time = `${seconds.toFixed(seconds < 1 ? 2 : 1)} s`;
  if (backend === "host") return `float64, ${time}`;
  const sample = paths > 0 ? `${withCommas(paths)} paths, ` : "";
  const elsewhere = Object.entries(backends).filter(([, other]) => other !== backend);
  const aside = strict && backend === "wasm" ? "strict" : elsewhere.map((pair) => pair.join(" on ")).join(", ");
  return `${sample}${backend}${aside && ` (${aside})`}, seed ${seed}, ${time}`;
}

const STAGES: Record<Progress["stage"], string> = {
  grid: "Solving the",
  training: "Training",
  choosing: "Choosing a strategy:",
  simulating: "Simulating",
  greeks: "Differentiating",
  revaluing: "Valuing shocks by",
  fitting: "Fitting the",
  bounding: "Simulating the",
};

export function formatProgress({ stage, method, fraction, price }: Progress): string {
  const estimate = price === undefined ? "" : `, about ${formatLike(price, 4)(price)}`;
  return `${STAGES[stage]} ${stage === "fitting" ? "value function" : method}: ${Math.floor(100 * fraction)}%${estimate}`;
}
