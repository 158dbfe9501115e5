import * as Plot from "@observablehq/plot";
import type { Surfaces } from "../data.ts";
import { axis, cellMark, cellsOf, edgesAround, extent, figure, formatTick, panel, ramp } from "./frame.ts";

const LEVELS = 16;

export function priceSurfaces({ x, y, paths, policies }: Surfaces): HTMLElement {
  const [xEdges, yEdges] = [edgesAround(x.values), edgesAround(y.values)];
  const axes = { x: axis(x.label, { domain: extent(x.values) }), y: axis(y.label, { domain: extent(y.values) }) };
  const [low, high] = extent(policies.flatMap(({ simulated, critic = [] }) => [...simulated, ...critic].flat()));
  const prices = { type: "linear", scheme: "viridis", domain: [low, high] } as const;
  const thresholds = Array.from({ length: LEVELS }, (_, level) => low + ((high - low) * level) / LEVELS);
  const surface = (title: string, table: number[][]): HTMLElement =>
    panel(title, {
      ...axes,
      color: prices,
      marks: [
        Plot.contour(table.flat(), {
          width: x.values.length,
          height: y.values.length,
          x1: xEdges[0],
          x2: xEdges.at(-1),
          y1: yEdges[0],
          y2: yEdges.at(-1),
          fill: Plot.identity,
          stroke: "white",
          strokeOpacity: 0.4,
          thresholds,
          clip: true,
        }),
      ],
    });

  const misses = policies.flatMap(({ method, simulated, critic }) =>
    critic
      ? { method, table: critic.map((row, up) => row.map((value, across) => value - simulated[up]![across]!)) }
      : [],
  );
  const largest = extent(misses.flatMap(({ table }) => table.flat().map(Math.abs)))[1] || 1;
  const errors = { type: "linear", scheme: "burd", domain: [-largest, largest] } as const;
  const miss = ({ method, table }: (typeof misses)[number]): HTMLElement =>
    panel(`${method}: critic less simulation`, {
      x: axis(x.label),
      y: axis(y.label),
      color: errors,
      marks: [cellMark(cellsOf(table, xEdges, yEdges))],
    });

  const noise = extent(policies.flatMap(({ standardErrors }) => standardErrors.flat()))[1];
  return figure({
    title: "Price surfaces",
    caption: `Each policy's value today, had the trade begun elsewhere, from ${paths.toLocaleString("en-US")} paths at each node; the largest standard error is ${formatTick(Number(noise.toPrecision(2)))}. The policies were trained around today's state only.`,
    legend: [ramp("Price", prices), misses.length > 0 && ramp("Critic less simulation", errors)],
    panels: [
      policies.map(({ method, simulated }) => surface(`${method}: by simulation`, simulated)),
      policies.map(({ method, critic }) => critic && surface(`${method}: by its critic`, critic)),
      misses.map(miss),
    ],
  });
}
