// Strategies' values beside each other, and beside the exact price.

import * as Plot from "@observablehq/plot";
import type { Comparison, StrategyValue } from "../../pricing/index.ts";
import type { Study } from "../data.ts";
import { isPriceBelowNoise } from "../tables.ts";
import { axis, extent, formatTick } from "./axes.ts";
import { colourOf, figure, panel, panelGrid } from "./frame.ts";

/** One row of a panel: a point, and its 95% interval. */
interface Gap {
  label: string;
  method: string;
  gap: number;
  low: number;
  high: number;
}

/** In percent. Beside a strategy that is further behind, the differences among the others could not be seen. */
const CLOSE = 1;

function gapOf(
  method: string,
  { price, interval }: StrategyValue["difference"],
  measure: (value: number) => number,
): Gap {
  return { label: method, method, gap: measure(price), low: measure(interval[0]), high: measure(interval[1]) };
}

const percentAbove = (reference: number) => (value: number) => (100 * (value - reference)) / reference;

const endsOf = (gaps: readonly Gap[]): number[] => gaps.flatMap(({ low, high }) => [low, high]);

function percentAxis(label: string, gaps: readonly Gap[]): Plot.ScaleOptions {
  return axis(label, {
    domain: extent([-0.01, 0.01, ...endsOf(gaps)]),
    tickFormat: (x: number) => `${formatTick(x)}%`,
  });
}

function gapPanel(title: string, gaps: readonly Gap[], x: Plot.ScaleOptions): HTMLElement {
  const colour = ({ method }: Gap): string => colourOf(method);
  return panel(title, {
    height: 34 + 22 * gaps.length,
    x: { ...x, inset: 10, ticks: 4, grid: true },
    y: { domain: gaps.map((gap) => gap.label), tickSize: 0, padding: 0.5 },
    marks: [
      Plot.ruleX([0], { strokeDasharray: "5 3" }),
      Plot.ruleY(gaps, { y: "label", x1: "low", x2: "high", stroke: colour, strokeWidth: 2 }),
      Plot.dot(gaps, { y: "label", x: "gap", fill: colour, r: 3.5 }),
    ],
  });
}

/** Nothing, if every value is exactly 0. */
export function priceGaps(comparison: Comparison): HTMLElement | undefined {
  const { strategies, exact } = comparison;
  const best = strategies[0]!;
  const reference = exact?.price ?? best.price;
  const against = `Against ${exact ? "the exact price" : best.method}`;
  if (isPriceBelowNoise(comparison)) {
    const gaps = strategies.map((value) => gapOf(value.method, value, (amount) => amount - reference));
    if (endsOf(gaps).every((end) => end === 0)) return undefined;
    return figure({
      title: "Values",
      caption: "The price is smaller than the simulation's error, so differences are in money. Bars are 95% intervals.",
      body: panelGrid(gapPanel("Every strategy", gaps, axis(against)), true),
    });
  }
  const all = strategies.map((value) => gapOf(value.method, value, percentAbove(reference)));
  const close = strategies
    .map(({ method, difference }) => gapOf(method, difference, (amount) => (100 * amount) / reference))
    .filter(({ gap }) => gap > -CLOSE);
  const panels = [
    gapPanel("Every strategy", all, percentAxis(against, all)),
    close.length > 1 &&
      gapPanel(`Those within ${CLOSE}% of the best, path by path`, close, percentAxis(`Against ${best.method}`, close)),
  ];
  return figure({
    title: "Values",
    caption:
      "Every strategy is simulated on the same paths. The errors of similar strategies move together, so their difference, taken path by path, is more precise than either value. Bars are 95% intervals.",
    body: panelGrid(panels, true),
  });
}

/** For each of `methods`, its gap to the exact price in every study that has both. */
export function gapsByStudy(studies: readonly Study[], methods: readonly string[]): HTMLElement | undefined {
  const gapsOf = (method: string): Gap[] =>
    studies.flatMap(({ title, comparison }) => {
      const value = comparison.strategies.find((strategy) => strategy.method === method);
      if (!value || !comparison.exact || isPriceBelowNoise(comparison)) return [];
      return { ...gapOf(method, value, percentAbove(comparison.exact.price)), label: title };
    });
  const groups = methods.map(gapsOf).filter((gaps) => gaps.length > 0);
  if (groups.length === 0) return undefined;
  const x = percentAxis("Against the exact price", groups.flat());
  return figure({
    title: "The learners against the exact price",
    caption:
      "Each learned policy's simulated value, with its 95% interval. No policy is worth more than the exact price, so a point above 0 is sampling error.",
    body: panelGrid(
      groups.map((gaps) => gapPanel(gaps[0]!.method, gaps, x)),
      true,
    ),
  });
}
