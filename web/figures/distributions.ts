import * as Plot from "@observablehq/plot";
import type { Distribution, Study } from "../data.ts";
import { formatLike } from "../format.ts";
import { axis, extent } from "./axes.ts";
import { cellMark } from "./cells.ts";
import { colourOf, figure, panel, panelGrid } from "./frame.ts";

/** Of the distance between rows. */
const TALLEST = 0.62;
const AS_IN_PAPER = "The paper plots the account's absolute value, whose mean is twice the payoff's.";

/** One histogram above another, all on one scale. */
function histograms(
  title: string,
  { start, width, strategies }: Distribution,
  order: string[],
  isPayoff: boolean,
): HTMLElement {
  const rows = strategies.map((strategy) => ({ ...strategy, base: order.length - 1 - order.indexOf(strategy.method) }));
  const tallest = extent(rows.flatMap(({ shares }) => shares))[1] || 1;
  const bars = rows.flatMap(({ method, base, shares }) =>
    shares.map((share, bin) => ({
      x1: start + bin * width,
      x2: start + (bin + 1) * width,
      y1: base,
      y2: base + (TALLEST * share) / tallest,
      colour: colourOf(method),
    })),
  );
  const format = formatLike(Math.max(...rows.map(({ mean, interval }) => interval[1] - mean)) || width, 2);
  const percent = (share: number): string => `${Math.round(100 * share)}%`;
  const summary = ({ method, mean, interval, zero, exercised }: (typeof rows)[number]): string => {
    const aside = isPayoff
      ? `${percent(zero)} pay nothing`
      : exercised !== undefined && `${percent(exercised)} exercise early`;
    return `${method}: ${format(mean)} ± ${format(interval[1] - mean)}${aside ? `; ${aside}` : ""}`;
  };
  return panel(title, {
    height: 28 + 52 * rows.length,
    marginTop: 4,
    marginLeft: 16,
    x: axis("In today's money"),
    y: { domain: [0, rows.length], axis: null },
    marks: [
      cellMark(bars, { fill: "colour", fillOpacity: 0.6 }),
      Plot.ruleY(rows, { y: "base", strokeOpacity: 0.25 }),
      Plot.ruleX(rows, { x: "mean", y1: "base", y2: ({ base }: { base: number }) => base + TALLEST }),
      Plot.text(rows, { y: "base", text: summary, frameAnchor: "left", dx: -16, dy: -41 }),
    ],
  });
}

export function distributions({ account, payoff, comparison, accountScale, inPaper }: Study): HTMLElement {
  const order = comparison.strategies.map(({ method }) => method);
  const surplus = accountScale.strike === 0 ? "account" : "account less the strike";
  return figure({
    title: account.strategies[0]!.exercised === undefined ? "At maturity" : "At maturity or exercise",
    caption: `Histograms of ${account.paths.toLocaleString("en-US")} paths, with each mean and its 95% Student-t interval. These are plain averages, with no variance reduction, so they are less precise than the values above.${inPaper ? ` ${AS_IN_PAPER}` : ""}`,
    body: panelGrid(
      [
        histograms(`The ${surplus}`, account, order, false),
        histograms("The payoff, where there is one", payoff, order, true),
      ],
      true,
    ),
  });
}
