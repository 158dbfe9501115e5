// What all figures share: a heading, a caption, legends, and panels that are drawn at the width they get.

import * as Plot from "@observablehq/plot";
import { formatRounded, marginsOf, thinTickLabels } from "./axes.ts";
import { type Child, element } from "./dom.ts";

/** Each can be read on light paper and on dark. */
const METHOD_COLOURS: Record<string, string> = {
  a2c: "#3d7de0",
  pg: "#e07b17",
  reinforce: "#2e9b63",
  "deep-hedging": "#a35fd1",
  policy: "#d6456b",
  "call-rule": "#12909e",
  grid: "var(--ink)",
};

export const colourOf = (method: string): string => METHOD_COLOURS[method] ?? "#858b94";

/** Viridis without its ends, which are lost on dark paper and on light. */
export const SEQUENTIAL = { type: "linear", scheme: "viridis", range: [0.18, 0.94] } as const;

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
  // The paper's width is known only once the print layout applies.
  matchMedia("print").addEventListener("change", ({ matches }) => drawPanels(matches ? Infinity : NEAR));
  return drawNear;
}

const LAYOUT = { height: 190, marginLeft: 40, marginTop: 8, marginRight: 16, marginBottom: 20 };

/** The axes' labels are text of the page and not of the plot, so that a long one wraps and is never cut short. */
export function panel(title: string, { x, y, ...options }: Plot.PlotOptions): HTMLElement {
  const layout = { ...LAYOUT, ariaLabel: title, ...options, x: { ...x, label: null }, y: { ...y, label: null } };
  const holder = element("div", { className: "plot" });
  holder.style.height = `${layout.height}px`;
  let drawnAt = 0;
  drawings.set(holder, () => {
    const width = holder.clientWidth;
    if (width === 0 || width === drawnAt) return;
    const draw = (): void => holder.replaceChildren(Plot.plot({ ...layout, width }));
    draw();
    const { marginLeft, marginRight } = marginsOf(holder);
    if (marginLeft > layout.marginLeft || marginRight > layout.marginRight) {
      layout.marginLeft = Math.max(layout.marginLeft, Math.ceil(marginLeft));
      layout.marginRight = Math.max(layout.marginRight, Math.ceil(marginRight));
      draw();
    }
    thinTickLabels(holder);
    drawnAt = width;
  });
  const labelOf = (name: string, scale?: Plot.ScaleOptions): Child =>
    Boolean(scale?.label) && element("div", { className: `${name}-label` }, scale!.label!);
  return element(
    "div",
    { className: "panel" },
    element("h4", {}, title),
    element("div", {}, labelOf("y", y), holder, labelOf("x", x)),
  );
}

export function swatches(entries: readonly (readonly [label: string, colour: string])[]): HTMLElement {
  const items = entries.map(([label, colour]) => {
    const chip = element("i", {});
    chip.style.background = colour;
    return element("span", {}, chip, label);
  });
  return element("div", { className: "swatches" }, items);
}

/** `options` may choose the ticks. */
export function ramp(label: string, color: Plot.ScaleOptions, options: Plot.LegendOptions = {}): Node {
  // Round ticks may be as few as one, which gives no scale.
  const [low, high] = color.domain as [number, number];
  const figures = Math.ceil(2 + Math.log10(Math.max(-low, high) / (high - low) || 1));
  const tickFormat = (tick: number): string => formatRounded(tick, Math.min(figures, 12));
  const layout = { width: 300, marginLeft: 24, marginRight: 24, ticks: [low, (low + high) / 2, high], tickFormat };
  return Plot.legend({ color, label, ...layout, ...options });
}

/** Panels in rows that fill the width. `isLarge` puts two to a row on a wide page, in place of four. */
export function panelGrid(panels: Child, isLarge = false): HTMLElement {
  return element("div", { className: isLarge ? "panels large" : "panels" }, panels);
}

export interface FigureParts {
  title: string;
  caption: string;
  legend?: Child;
  /** One `panelGrid`, or several with a line of text before each. */
  body: Child;
}

export function figure({ title, caption, legend, body }: FigureParts): HTMLElement {
  return element(
    "figure",
    {},
    element("figcaption", {}, element("h3", {}, title), caption),
    element("div", { className: "legends" }, legend),
    body,
  );
}
