// The bracket narrowing as the solver works.

import * as Plot from "@observablehq/plot";
import { axis, formatTick } from "./axes.ts";
import { colourOf, figure, panel, panelGrid } from "./frame.ts";

export interface Width {
  seconds: number;
  /** As a share of the price. */
  width: number;
}

export function widthFigure(widths: readonly Width[]): HTMLElement {
  const [points, colour] = [{ x: "seconds", y: "width" }, colourOf("a2c")];
  return figure({
    title: "The bracket as the solver works",
    caption:
      "Its width after each round, as a share of the price. During training it is a rough figure from few paths.",
    body: panelGrid(
      panel("Lower is narrower", {
        x: axis("Seconds", { zero: true, nice: true }),
        y: axis("Width", {
          zero: true,
          nice: true,
          grid: true,
          tickFormat: (share: number) => `${formatTick(100 * share)}%`,
        }),
        marks: [Plot.line(widths, { ...points, stroke: colour }), Plot.dot(widths, { ...points, fill: colour })],
      }),
    ),
  });
}
