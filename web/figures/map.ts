// What each policy holds in each state, and where that is not the optimum.

import * as Plot from "@observablehq/plot";
import type { StrategyMap } from "../data.ts";
import {
  axis,
  type Cell,
  cellMark,
  cellsOf,
  edgesAround,
  extent,
  figure,
  formatTick,
  LEAST_COST,
  panel,
  ramp,
  swatches,
} from "./frame.ts";

/** Blue, orange, green and purple; further hues turn by the golden angle. Lower limits are pale, and upper ones deep. */
function shadeOf(hue: number, isUpper: boolean): string {
  return `hsl(${[217, 29, 150, 275][hue] ?? (137.5 * hue + 150) % 360}, 70%, ${isUpper ? 42 : 80}%)`;
}

const EXERCISE = "hsl(350, 75%, 30%)";

/** For a position that is kept and is not a limit. */
const greyOf = (index: number): string => `hsl(220, 6%, ${88 - 14 * (index % 5)}%)`;

/** In percent of the price. */
const COSTS = { type: "log", scheme: "ylorrd", range: [0.15, 1], domain: [LEAST_COST, 10], clamp: true } as const;

function planeOf({ x, y, time }: StrategyMap, maturity: number) {
  const xEdges = time === undefined ? [...x.values, maturity || 1] : edgesAround(x.values.map(Math.log)).map(Math.exp);
  const yEdges = edgesAround(y.values);
  const [left, right] = extent(xEdges);
  // Plot leaves some ticks of a logarithmic axis bare, so this axis is linear in the logarithm.
  const place = time === undefined ? (value: number): number => value : Math.log;
  const figures = right > 2 * left ? 2 : right > 1.1 * left ? 3 : 5;
  const spots = [1, 3, 5, 7].map((eighths) => Number((left * (right / left) ** (eighths / 8)).toPrecision(figures)));
  const spotTicks = { ticks: spots.map(Math.log), tickFormat: (_: number, i: number) => formatTick(spots[i]!) };
  return {
    cells: (table: number[][]): Cell[] => cellsOf(table, xEdges.map(place), yEdges),
    axes: {
      x: axis(x.label, { domain: [left, right].map(place), ...(time !== undefined && spotTicks) }),
      y: axis(y.label, { domain: extent(yEdges) }),
    },
  };
}

function whereOf({ time }: StrategyMap): string {
  if (time === undefined) return "on each date, at today's spots";
  return `at ${formatTick(Number(time.toPrecision(3)))} year${time === 1 ? "" : "s"}, with every other spot as it is today`;
}

export function strategyMap(map: StrategyMap, maturity: number): HTMLElement {
  const { cells, axes } = planeOf(map, maturity);
  const planes = [...(map.optimum ? [{ method: "The optimum", actions: map.optimum }] : []), ...map.policies];
  const hues = map.limits / 2;
  const hueOf = (action: number): number => (action < map.limits ? action % hues : action);
  const taken = [...new Set(planes.flatMap(({ actions }) => actions.flat()))].sort(
    (a, b) => hueOf(a) - hueOf(b) || a - b,
  );
  const used = [...new Set(taken.map(hueOf))];
  function colourOf(action: number): string {
    if (action >= map.limits) return map.actions[action] === "exercise" ? EXERCISE : greyOf(action - map.limits);
    return shadeOf(hues <= 4 ? hueOf(action) : used.indexOf(hueOf(action)), action >= hues);
  }
  return figure({
    title: "Strategy map",
    caption: [`The position taken ${whereOf(map)}.`, ...map.notes].join(" "),
    legend: swatches(taken.map((action) => [map.actions[action]!, colourOf(action)])),
    panels: planes.map(({ method, actions }) =>
      panel(method, { ...axes, marks: [cellMark(cells(actions), ({ value }: Cell) => colourOf(value))] }),
    ),
  });
}

/** Nothing, where there is no optimum to differ from. */
export function differenceMap(map: StrategyMap, maturity: number, price = 0): HTMLElement | undefined {
  if (!map.optimum || map.policies.length === 0 || !(price > 0)) return undefined;
  const { cells, axes } = planeOf(map, maturity);
  const panels = map.policies.map(({ method, costs }) => {
    const percentages = costs!.map((row) => row.map((cost) => (100 * cost) / price));
    const differing = cells(percentages).filter(({ value }) => value > 0);
    const costly = differing.filter(({ value }) => value >= LEAST_COST);
    const worst = Number(extent(percentages.flat())[1].toPrecision(2));
    return panel(`${method}: ${costly.length > 0 ? `at most ${formatTick(worst)}%` : `none above ${LEAST_COST}%`}`, {
      ...axes,
      color: COSTS,
      marks: [cellMark(differing, () => "#e3e5e8"), cellMark(costly), Plot.frame({ strokeOpacity: 0.25 })],
    });
  });
  return figure({
    title: "Differences from the optimum",
    caption: `What a strategy's choice gives up in each state of the strategy map, if every later choice is optimal, as a share of today's price. White is the optimal choice, and grey one that costs under ${LEAST_COST}%.`,
    legend: ramp("Value given up, % of the price", COSTS),
    panels,
  });
}
