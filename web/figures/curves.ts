import * as Plot from "@observablehq/plot";
import type { Curve } from "../data.ts";
import { axis, colourOf, extent, figure, formatTick, panel } from "./frame.ts";

/** A curve's paths number in the hundreds at least, where Student's t is close to this. */
const WIDTH_95 = 1.96;
/** In percent. The axis is logarithmic beyond the smallest, so that it shows both the first step and the last. */
const GAPS = [-100, -30, -10, -3, -1, -0.3, -0.1, 0, 0.1, 0.3, 1, 3, 10, 30, 100];

const percent = (value: number): string => `${formatTick(value)}%`;

function gapAxis([low, high]: [number, number]): Plot.ScaleOptions {
  const domain = [
    GAPS.findLast((gap) => gap < Math.min(low, 0)) ?? low,
    GAPS.find((gap) => gap > Math.max(high, 0)) ?? high,
  ];
  const ticks = GAPS.filter((gap) => gap >= domain[0]! && gap <= domain[1]!);
  return axis("Against the exact price", {
    type: "symlog",
    constant: 0.1,
    domain,
    ticks,
    tickFormat: percent,
    grid: true,
  });
}

function curvePanel({ method, points }: Curve, exact: number | undefined): HTMLElement {
  const shown = (value: number): number => (exact ? 100 * (value / exact - 1) : value);
  const marks = points.map(({ fraction, price, standardError }) => ({
    x: 100 * fraction,
    y: shown(price),
    low: shown(price - WIDTH_95 * standardError),
    high: shown(price + WIDTH_95 * standardError),
  }));
  const span = extent(marks.flatMap(({ low, high }) => [low, high]));
  const first = Math.min(marks[0]!.x, 1);
  const colour = colourOf(method);
  return panel(method, {
    marginLeft: 60,
    x: axis("Training done", {
      type: "log",
      domain: [first, 100],
      ticks: [0.001, 0.01, 0.1, 1, 10, 100].filter((x) => x >= first),
      tickFormat: percent,
    }),
    y: exact ? gapAxis(span) : axis("Value of the policy", { domain: span, nice: 5, grid: true }),
    marks: [
      Plot.areaY(marks, { x: "x", y1: "low", y2: "high", fill: colour, fillOpacity: 0.15 }),
      exact ? Plot.ruleY([0], { strokeDasharray: "5 3" }) : null,
      Plot.line(marks, { x: "x", y: "y", stroke: colour }),
      Plot.dot(marks.slice(-1), { x: "x", y: "y", fill: colour }),
    ],
  });
}

export function learningCurves(curves: readonly Curve[], exact: number | undefined, isLarge = false): HTMLElement {
  return figure({
    title: curves.length > 1 ? "Learning curves" : "Learning curve",
    caption:
      "The policy's value as it trains, with a 95% band. Every point uses the same small set of paths, so a whole curve may sit high or low within its band.",
    panels: curves.map((curve) => curvePanel(curve, exact)),
    isLarge,
  });
}
