import * as Plot from "@observablehq/plot";
import type { Curve, CurvePoint } from "../data.ts";
import { formatLike } from "../format.ts";
import { axis, extent, formatTick } from "./axes.ts";
import { colourOf, figure, panel, panelGrid } from "./frame.ts";

/** A curve's paths number in the hundreds at least, where Student's t is close to this. */
const WIDTH_95 = 1.96;
/** In percent of the price. The grid's table cannot tell apart choices that are closer. */
const LEAST_SHORTFALL = 0.001;
const DECADES = [0.0001, 0.001, 0.01, 0.1, 1, 10, 100];

const percent = (value: number): string => `${formatTick(value)}%`;

function percentAxis(label: string, least: number, options: Plot.ScaleOptions = {}): Plot.ScaleOptions {
  const ticks = DECADES.filter((decade) => decade >= least);
  return axis(label, { type: "log", domain: [least, 100], ticks, tickFormat: percent, ...options });
}

/** The shortfall, in percent of the exact price, where both are known; and otherwise the value. */
function markOf({ fraction, price, standardError, shortfall }: CurvePoint, exact: number | undefined) {
  const band = (mean: number, error: number): number[] => [mean, mean - WIDTH_95 * error, mean + WIDTH_95 * error];
  const [y, low, high] = !exact
    ? band(price, standardError)
    : band(shortfall?.mean ?? exact - price, shortfall?.standardError ?? standardError).map((gap) =>
        Math.min(Math.max((100 * gap) / exact, LEAST_SHORTFALL), 100),
      );
  return { x: 100 * fraction, y: y!, low: low!, high: high! };
}

function curvePanel({ method, points }: Curve, exact: number | undefined): HTMLElement {
  const marks = points.map((point) => markOf(point, exact));
  const domain = extent(marks.flatMap(({ low, high }) => [low, high]));
  const colour = colourOf(method);
  const tickFormat = (gap: number): string => (gap === LEAST_SHORTFALL ? "≤ " : "") + percent(gap);
  return panel(method, {
    x: percentAxis("Training done", Math.min(marks[0]?.x || 1, 1)),
    y: exact
      ? percentAxis("Below the exact price", LEAST_SHORTFALL, { grid: true, reverse: true, tickFormat })
      : axis("Value of the policy", { domain, nice: 5, grid: true }),
    marks: [
      Plot.areaY(marks, { x: "x", y1: "low", y2: "high", fill: colour, fillOpacity: 0.25 }),
      Plot.line(marks, { x: "x", y: "y", stroke: colour }),
      Plot.dot(marks.slice(-1), { x: "x", y: "y", fill: colour }),
    ],
  });
}

export function learningCurves(curves: readonly Curve[], price: number | undefined): HTMLElement {
  // A nearly worthless option's shortfall is too small for the grid to tell, so its curves show the value.
  const canTell = (point: CurvePoint): boolean => price !== undefined && price > 100 * point.leastCost;
  const exact = curves.every(({ points }) => points.every(canTell)) ? price : undefined;
  return figure({
    title: curves.length > 1 ? "Learning curves" : "Learning curve",
    caption: exact
      ? `How far the policy's value is below the exact price, ${formatLike(exact)(exact)}, as it trains. The band is a 95% interval.`
      : "The policy's value as it trains, with a 95% band. Every point uses the same small set of paths, so a whole curve may sit high or low.",
    body: panelGrid(curves.map((curve) => curvePanel(curve, exact))),
  });
}
