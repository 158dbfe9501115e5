// Strategies' values beside each other, and beside the exact price.

import * as Plot from "@observablehq/plot";
import type { Comparison, StrategyValue } from "../../pricing/index.ts";
import type { Study } from "../data.ts";
import { axis, colourOf, extent, figure, formatTick, panel } from "./frame.ts";

interface Gap {
  label: string;
  method: string;
  /** Each in percent. */
  gap: number;
  low: number;
  high: number;
}

/** In percent. Beside a strategy that is further behind, the differences among the others could not be seen. */
const CLOSE = 1;

function gapOf(
  label: string,
  method: string,
  { price, interval }: StrategyValue["difference"],
  from: number,
  scale: number,
): Gap {
  const [gap, low, high] = [price, ...interval].map((value) => (100 * (value - from)) / scale);
  return { label, method, gap: gap!, low: low!, high: high! };
}

function gapPanel(title: string, gaps: readonly Gap[], label: string, options: Plot.PlotOptions = {}): HTMLElement {
  const colour = ({ method }: Gap): string => colourOf(method);
  return panel(title, {
    height: 50 + 22 * gaps.length,
    marginTop: 8,
    marginLeft: 12 + 6 * Math.max(...gaps.map((gap) => gap.label.length)),
    x: axis(label, {
      domain: domainOf(gaps),
      inset: 10,
      ticks: 4,
      grid: true,
      tickFormat: (x: number) => `${formatTick(x)}%`,
      ...options.x,
    }),
    y: { domain: gaps.map((gap) => gap.label), label: null, tickSize: 0, padding: 0.5 },
    marks: [
      Plot.ruleX([0], { strokeDasharray: "5 3" }),
      Plot.ruleY(gaps, { y: "label", x1: "low", x2: "high", stroke: colour, strokeWidth: 2 }),
      Plot.dot(gaps, { y: "label", x: "gap", fill: colour, r: 3.5 }),
    ],
  });
}

function domainOf(gaps: readonly Gap[]): [number, number] {
  return extent([-0.01, 0.01, ...gaps.flatMap(({ low, high }) => [low, high])]);
}

/** Nothing, if the option is worthless. */
export function priceGaps({ strategies, exact }: Comparison): HTMLElement | undefined {
  const best = strategies[0]!;
  const reference = exact?.price ?? best.price;
  if (!(reference > 0)) return undefined;
  const all = strategies.map((value) => gapOf(value.method, value.method, value, reference, reference));
  const close = strategies
    .map(({ method, difference }) => gapOf(method, method, difference, 0, reference))
    .filter(({ gap }) => gap > -CLOSE);
  return figure({
    title: "Values",
    caption:
      "Every strategy meets the same paths, so their errors move together, and a difference taken path by path is far sharper than either value. Bars are 95% intervals.",
    isLarge: true,
    panels: [
      gapPanel("Every strategy", all, `Against ${exact ? "the exact price" : best.method}`),
      close.length > 1 && gapPanel(`Those within ${CLOSE}% of the best, path by path`, close, `Against ${best.method}`),
    ],
  });
}

/** For each of `methods`, its gap to the exact price in every study that has both. */
export function gapsByStudy(studies: readonly Study[], methods: readonly string[]): HTMLElement | undefined {
  const gapsOf = (method: string): Gap[] =>
    studies.flatMap(({ title, comparison: { strategies, exact } }) => {
      const value = strategies.find((strategy) => strategy.method === method);
      return value && exact?.price ? gapOf(title, method, value, exact.price, exact.price) : [];
    });
  const groups = methods.map(gapsOf).filter((gaps) => gaps.length > 0);
  if (groups.length === 0) return undefined;
  const x = { domain: domainOf(groups.flat()) };
  return figure({
    title: "The learners against the exact price",
    caption:
      "Each learned policy's simulated value, with its 95% interval. No policy is worth more than the exact price, so a point above 0 is sampling error.",
    isLarge: true,
    panels: groups.map((gaps) => gapPanel(gaps[0]!.method, gaps, "Against the exact price", { x })),
  });
}
