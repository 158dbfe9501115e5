// Axes, and their labels at any scale of money.

import * as Plot from "@observablehq/plot";
import type { AccountScale } from "../data.ts";

const DIGITS = { maximumSignificantDigits: 12 };
const PLAIN = new Intl.NumberFormat("en-US", DIGITS);
const COMPACT = new Intl.NumberFormat("en-US", { ...DIGITS, notation: "compact" });

/** For a round number: 38,500, 2.5M or 1e−6. */
export function formatTick(value: number): string {
  const size = Math.abs(value);
  const isExtreme = size !== 0 && (size < 1e-4 || size >= 1e15);
  const text = isExtreme
    ? Number(value.toPrecision(12)).toExponential()
    : (size < 1e6 ? PLAIN : COMPACT).format(value + 0);
  return text.replaceAll("-", "−").replace("+", "");
}

export function formatRounded(value: number, figures: number): string {
  return formatTick(Number(value.toPrecision(figures)));
}

export function extent(values: readonly number[]): [number, number] {
  return [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
}

export function axis(label: string, options: Plot.ScaleOptions = {}): Plot.ScaleOptions {
  return { label, ticks: 5, tickFormat: formatTick, ...options };
}

export function accountOf({ strike, perSurplus }: AccountScale, surplus: number): number {
  return strike + perSurplus * surplus;
}

/** An axis of the account over `accounts`, and a line at the strike if there is one. */
export function accountAxis({ strike, isDiscounted }: AccountScale, accounts: readonly number[]) {
  const [low, high] = extent(accounts);
  const showsStrike = strike !== 0 && strike > low && strike < high;
  const label = `Account${isDiscounted ? " in today's money" : ""}${showsStrike ? " (dashed: strike)" : ""}`;
  return {
    y: axis(label, { domain: [low, high] }),
    strikeLine: showsStrike ? Plot.ruleY([strike], { strokeDasharray: "4 3" }) : undefined,
  };
}

/** In pixels, between the labels of two ticks. */
const GAP = 8;

function tickLabels(plot: Element, name: "x" | "y"): Element[] {
  return [...plot.querySelectorAll(`[aria-label="${name}-axis tick label"] text`)];
}

/** The margins in pixels that the labels of a plot's ticks need. The plot must be in the document. */
export function marginsOf(plot: Element): { marginLeft: number; marginRight: number } {
  const widths = (name: "x" | "y") => tickLabels(plot, name).map((label) => label.getBoundingClientRect().width);
  const overhang = Math.max(0, ...widths("x")) / 2;
  return { marginLeft: Math.max(overhang, ...widths("y").map((width) => width + 10)), marginRight: overhang };
}

/** Keeps every label of the x axis, or every second or third, so that none touches the next. 0 always stays. */
export function thinTickLabels(plot: Element): void {
  const labels = tickLabels(plot, "x");
  const boxes = labels.map((label) => label.getBoundingClientRect());
  const isCrowded = (stride: number): boolean =>
    boxes.some((box, i) => box.right + GAP > (boxes[i + stride]?.left ?? Infinity));
  let stride = 1;
  while (isCrowded(stride)) stride++;
  const zero = Math.max(
    0,
    labels.findIndex((label) => /^0%?$/.test(label.textContent)),
  );
  labels.forEach((label, i) => (i - zero) % stride !== 0 && label.remove());
}
