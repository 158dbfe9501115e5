import * as Plot from "@observablehq/plot";
import type { Surfaces } from "../data.ts";
import { accountOf, axis, extent, formatRounded } from "./axes.ts";
import { cellMark, cellsOf, spansAround } from "./cells.ts";
import { figure, panel, panelGrid, ramp, SEQUENTIAL } from "./frame.ts";

const LEVELS = 16;

export function priceSurfaces({ x, y, accountScale, paths, policies }: Surfaces): HTMLElement {
  const heights = accountScale ? y.values.map((surplus) => accountOf(accountScale, surplus)) : y.values;
  const [columns, rows] = [spansAround(x.values), spansAround(heights)];
  const [[x1, x2], [y1, y2]] = [extent(columns.flat()), extent(rows.flat())];
  const axes = { x: axis(x.label, { domain: extent(x.values) }), y: axis(y.label, { domain: extent(heights) }) };
  const [low, high] = extent(policies.flatMap(({ simulated, critic = [] }) => [...simulated, ...critic].flat()));
  const prices = { ...SEQUENTIAL, domain: [low, high] } as const;
  const thresholds = Array.from({ length: LEVELS }, (_, level) => low + ((high - low) * level) / LEVELS);
  const surface = (title: string, table: number[][]): HTMLElement =>
    panel(title, {
      ...axes,
      color: prices,
      marks: [
        Plot.contour(table.flat(), {
          width: x.values.length,
          height: y.values.length,
          x1,
          x2,
          y1,
          y2,
          fill: Plot.identity,
          stroke: "white",
          strokeOpacity: 0.4,
          thresholds,
          clip: true,
        }),
      ],
    });

  const gaps = policies.flatMap(({ method, simulated, critic }) =>
    critic
      ? { method, table: critic.map((row, up) => row.map((value, across) => value - simulated[up]![across]!)) }
      : [],
  );
  const largest = extent(gaps.flatMap(({ table }) => table.flat().map(Math.abs)))[1] || 1;
  const errors = { type: "linear", scheme: "burd", domain: [-largest, largest] } as const;
  const gapPanel = ({ method, table }: (typeof gaps)[number]): HTMLElement =>
    panel(`${method}: critic less simulation`, {
      x: axis(x.label),
      y: axis(y.label),
      color: errors,
      marks: [cellMark(cellsOf(table, columns, rows))],
    });

  const noise = extent(policies.flatMap(({ standardErrors }) => standardErrors.flat()))[1];
  return figure({
    title: "Price surfaces",
    caption: `Each policy's value today, had the trade begun elsewhere, from ${paths.toLocaleString("en-US")} paths at each node; the largest standard error is ${formatRounded(noise, 2)}. The policies were trained around today's state only.`,
    legend: [ramp("Price", prices), gaps.length > 0 && ramp("Critic less simulation", errors)],
    body: panelGrid([
      policies.map(({ method, simulated }) => surface(`${method}: by simulation`, simulated)),
      policies.map(({ method, critic }) => critic && surface(`${method}: by its critic`, critic)),
      gaps.map(gapPanel),
    ]),
  });
}
