// What all figures share: a heading, a caption, legends, and panels that are drawn at the width they get.

import * as Plot from "@observablehq/plot";
import { type Child, element } from "./dom.ts";

const METHOD_COLOURS: Record<string, string> = {
  a2c: "#2f6fd6",
  pg: "#e07b17",
  reinforce: "#2e9b63",
  "deep-hedging": "#a35fd1",
  policy: "#d6456b",
  "call-rule": "#12909e",
  grid: "#222222",
};

export const colourOf = (method: string): string => METHOD_COLOURS[method] ?? "#858b94";

/** In percent of the price. The grid's table cannot tell apart choices that are closer. */
export const LEAST_COST = 0.001;

/** Short at any scale of money. */
export function formatTick(value: number): string {
  const size = Math.abs(value);
  const short = Number(value.toPrecision(5));
  return (size !== 0 && (size < 1e-4 || size >= 1e6) ? short.toExponential() : String(short))
    .replace("-", "−")
    .replace("+", "");
}

export function extent(values: readonly number[]): [number, number] {
  return [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
}

const shorten = (text: string): string => (text.length > 36 ? `${text.slice(0, 35)}…` : text);

export function axis(label: string, options: Plot.ScaleOptions = {}): Plot.ScaleOptions {
  return { label: shorten(label), labelArrow: "none", ticks: 5, tickFormat: formatTick, ...options };
}

const drawings = new WeakMap<Element, () => void>();
/** In pixels from the window. A long report has hundreds of panels, and would take seconds to draw them all. */
const NEAR = 2000;

function drawPanels(reach: number): void {
  const due = [...document.querySelectorAll(".plot")].filter((holder) => {
    const { top, bottom } = holder.getBoundingClientRect();
    return top < innerHeight + reach && bottom > -reach;
  });
  for (const holder of due) drawings.get(holder)!();
}

/**
 * Draws each panel when it comes near the window, and at the width it has, so that text keeps one size. Call the
 * result after adding or showing panels.
 */
export function keepPanelsDrawn(): () => void {
  const drawNear = (): void => drawPanels(NEAR);
  addEventListener("scroll", drawNear);
  addEventListener("resize", drawNear);
  addEventListener("beforeprint", () => drawPanels(Infinity));
  return drawNear;
}

export function panel(title: string, options: Plot.PlotOptions): HTMLElement {
  const { height = 220 } = options;
  const holder = element("div", { className: "plot" });
  holder.style.height = `${height}px`;
  const layout = { marginLeft: 52, marginTop: 24, marginRight: 18, marginBottom: 36, ariaLabel: title, height };
  let drawnAt = 0;
  drawings.set(holder, () => {
    const width = holder.clientWidth;
    if (width === 0 || width === drawnAt) return;
    holder.replaceChildren(Plot.plot({ ...layout, ...options, width }));
    drawnAt = width;
  });
  return element("div", { className: "panel" }, element("h4", { title }, title), holder);
}

export function swatches(entries: readonly (readonly [label: string, colour: string])[]): HTMLElement {
  const items = entries.map(([label, colour]) => {
    const chip = element("i", {});
    chip.style.background = colour;
    return element("span", {}, chip, label);
  });
  return element("div", { className: "swatches" }, items);
}

export function ramp(label: string, color: Plot.ScaleOptions): Node {
  return Plot.legend({ color, label, width: 280, marginLeft: 14, marginRight: 18, ticks: 4, tickFormat: formatTick });
}

export interface FigureParts {
  title: string;
  caption: string;
  legend?: Child;
  panels: Child;
  /** Two to a row on a wide page, in place of four. */
  isLarge?: boolean;
}

export function figure({ title, caption, legend, panels, isLarge }: FigureParts): HTMLElement {
  return element(
    "figure",
    {},
    element("figcaption", {}, element("h3", {}, title), caption),
    element("div", { className: "legends" }, legend),
    element("div", { className: isLarge ? "panels large" : "panels" }, panels),
  );
}

export interface Cell {
  x1: number;
  x2: number;
  y1: number;
  y2: number;
  value: number;
}

/** The edges of cells that are centred on evenly spaced `centres`. */
export function edgesAround(centres: readonly number[]): number[] {
  const step = centres[1]! - centres[0]!;
  return [centres[0]! - step / 2, ...centres.map((centre) => centre + step / 2)];
}

/** A table [y][x] as rectangles, with equal neighbours in a column joined. */
export function cellsOf(table: readonly number[][], xEdges: readonly number[], yEdges: readonly number[]): Cell[] {
  return xEdges.slice(1).flatMap((x2, across) => {
    const cells: Cell[] = [];
    table.forEach((row, up) => {
      const [last, value, y2] = [cells.at(-1), row[across]!, yEdges[up + 1]!];
      if (last?.value === value) last.y2 = y2;
      else cells.push({ x1: xEdges[across]!, x2, y1: yEdges[up]!, y2, value });
    });
    return cells;
  });
}

export function cellMark(cells: readonly Cell[], fill: Plot.ChannelValue = "value"): Plot.Markish {
  return Plot.rect(cells, { x1: "x1", x2: "x2", y1: "y1", y2: "y2", fill, shapeRendering: "crispEdges" });
}
