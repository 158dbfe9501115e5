// What the seller may have to pay: the payoff's distribution, and the exposure by date.

import * as Plot from "@observablehq/plot";
import { describeEnds, type PathSummary, summaryRows } from "../path-summary.ts";
import { axis } from "./axes.ts";
import { element, table } from "./dom.ts";
import { colourOf, figure, panel, panelGrid } from "./frame.ts";

export function exposureFigure(summary: PathSummary): HTMLElement {
  const { levels, payoff, exposure } = summary;
  const colour = colourOf("a2c");
  const shares = levels.map((level, i) => ({ x: payoff.quantiles[i], y: 100 * level }));
  // The levels are symmetric about the median, so each lower one pairs with an upper one.
  const bands = levels.slice(0, levels.length >> 1).map((_, i) => {
    const edges = exposure.map(({ time, quantiles }) => ({ time, low: quantiles[i], high: quantiles.at(-1 - i) }));
    return Plot.areaY(edges, { x: "time", y1: "low", y2: "high", fill: colour, fillOpacity: 0.2 });
  });
  const panels = [
    panel("The payoff", {
      x: axis("Amount"),
      y: axis("% of paths that pay at most this", { domain: [0, 100], grid: true }),
      marks: [
        Plot.line(shares, { x: "x", y: "y", stroke: colour }),
        Plot.dot(shares, { x: "x", y: "y", fill: colour }),
      ],
    }),
    panel("What the seller owes", {
      x: axis("Years"),
      y: axis("The trade's value", { grid: true }),
      marks: [...bands, Plot.line(exposure, { x: "time", y: "mean" })],
    }),
  ];
  return figure({
    title: "Payoff and exposure",
    caption: `If the holder plays this strategy. The line is the mean exposure, and the bands hold 50%, 90% and 98% of the paths. ${describeEnds(summary)}`,
    body: [
      panelGrid(panels),
      element("details", {}, element("summary", {}, "As a table"), table(summaryRows(summary))),
    ],
  });
}
