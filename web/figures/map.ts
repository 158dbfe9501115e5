// What each policy holds in each state, and where that is not the optimum.

import * as Plot from "@observablehq/plot";
import type { StrategyMap } from "../data.ts";
import { formatPercent } from "../format.ts";
import { accountAxis, accountOf, axis, extent, formatRounded, formatTick } from "./axes.ts";
import { type Cell, cellMark, cellsOf, type Span, spansAround, spansBetween } from "./cells.ts";
import { figure, panel, panelGrid, ramp, swatches } from "./frame.ts";
import { EXERCISE_COLOUR, exerciseFigure, switchFigure } from "./regions.ts";

/** Blue, orange, green and purple; further hues turn by the golden angle. Lower limits are pale, and upper ones deep. */
function shadeOf(hue: number, isUpper: boolean): string {
  return `hsl(${[217, 29, 150, 275][hue] ?? (137.5 * hue + 150) % 360}, 70%, ${isUpper ? 47 : 78}%)`;
}

/** For a position that is kept and is not a limit. */
const greyOf = (index: number): string => `hsl(220, 6%, ${72 - 10 * (index % 5)}%)`;

/** The actions that `tables` take, in the legend's order, and the colour of each. */
export function paletteOf({ actions, limits }: StrategyMap, tables: readonly number[][][]): Map<number, string> {
  const hues = limits / 2;
  const hueOf = (action: number): number => (action < limits ? action % hues : action);
  const taken = [...new Set(tables.flat(2))].sort((a, b) => hueOf(a) - hueOf(b) || a - b);
  const used = [...new Set(taken.map(hueOf))];
  function colourOf(action: number): string {
    if (action >= limits) return actions[action] === "exercise" ? EXERCISE_COLOUR : greyOf(action - limits);
    return shadeOf(hues <= 4 ? hueOf(action) : used.indexOf(hueOf(action)), action >= hues);
  }
  return new Map(taken.map((action) => [action, colourOf(action)]));
}

/** Plot leaves some ticks of a logarithmic axis bare, so this axis is linear in the logarithm of the spot. */
function spotAxis(label: string, columns: readonly Span[]): Plot.ScaleOptions {
  const [left, right] = extent(columns.flat());
  // Enough figures to tell the ticks apart: one across a factor of 24, and one more on an axis a tenth as wide.
  const figures = Math.max(1, Math.ceil(1.5 - Math.log10(right - left)));
  const spots = [1, 3, 5, 7].map((eighths) =>
    Number(Math.exp(left + ((right - left) * eighths) / 8).toPrecision(figures)),
  );
  return axis(label, {
    domain: [left, right],
    ticks: spots.map(Math.log),
    tickFormat: (_, i) => formatTick(spots[i]!),
  });
}

/** The map's axes, and where the columns and the rows of its tables lie on them. */
export function planeOf({ x, y, time, maturity, accountScale }: StrategyMap) {
  const isOverTime = time === undefined;
  const columns = isOverTime ? spansBetween([...x.values, maturity]) : spansAround(x.values.map(Math.log));
  const rows = spansAround(y.values.map((surplus) => accountOf(accountScale, surplus)));
  const account = accountAxis(accountScale, rows.flat());
  const across = isOverTime ? axis(x.label, { domain: extent(columns.flat()) }) : spotAxis(x.label, columns);
  return { columns, rows, axes: { x: across, y: account.y }, strikeLine: account.strikeLine };
}

function whereOf({ time }: StrategyMap): string {
  if (time === undefined) return "on each date, with every spot worth what it is today";
  return `after ${formatRounded(time, 3)} year${time === 1 ? "" : "s"}, with every other spot worth what it is today`;
}

function strategyMap(map: StrategyMap): HTMLElement {
  const { columns, rows, axes, strikeLine } = planeOf(map);
  const planes = [...(map.optimum ? [{ method: "The optimum", actions: map.optimum }] : []), ...map.policies];
  const palette = paletteOf(
    map,
    planes.map(({ actions }) => actions),
  );
  const isTie = map.stakes?.map((row) => row.map((stake) => Number(stake < map.leastCost)));
  const ties = isTie ? cellsOf(isTie, columns, rows).filter(({ value }) => value) : [];
  const blanks = ties.length > 0 ? ["It is blank where every position is worth the same."] : [];
  return figure({
    title: "Strategy map",
    caption: [`The position taken ${whereOf(map)}.`, ...map.notes, ...blanks].join(" "),
    legend: swatches([...palette].map(([action, colour]) => [map.actions[action]!, colour])),
    body: panelGrid(
      planes.map(({ method, actions }) =>
        panel(method, {
          ...axes,
          marks: [
            cellMark(cellsOf(actions, columns, rows), { fill: ({ value }: Cell) => palette.get(value) }),
            cellMark(ties, { fill: "var(--paper)" }),
            Plot.frame({ strokeOpacity: 0.25 }),
            strikeLine,
          ],
        }),
      ),
    ),
  });
}

/** Costs are in money, since a price can be far smaller than any of them. Nothing, where there is no optimum. */
function differenceMap(map: StrategyMap, price = 0): HTMLElement | undefined {
  if (!map.optimum || map.policies.length === 0) return undefined;
  const { columns, rows, axes, strikeLine } = planeOf(map);
  const { leastCost } = map;
  const ticks = [1, 100, 10_000].map((multiple) => multiple * leastCost);
  const color = { type: "log", scheme: "ylorrd", range: [0.15, 0.9], domain: extent(ticks), clamp: true } as const;
  const panels = map.policies.map(({ method, costs }) => {
    const differing = cellsOf(costs!, columns, rows).filter(({ value }) => value > 0);
    const costly = differing.filter(({ value }) => value >= leastCost);
    const worst = extent(costs!.flat())[1];
    const share = worst < price ? `, or ${formatPercent(worst, price, worst < price / 100 ? 3 : 1)} of the price` : "";
    const summary =
      costly.length > 0 ? `at most ${formatRounded(worst, 2)}${share}` : `none above ${formatTick(leastCost)}`;
    return panel(`${method}: ${summary}`, {
      ...axes,
      color,
      marks: [
        cellMark(differing, { fill: "var(--rule)" }),
        cellMark(costly),
        Plot.frame({ strokeOpacity: 0.25 }),
        strikeLine,
      ],
    });
  });
  return figure({
    title: "Differences from the optimum",
    caption: `The money that a strategy's choice gives up in each state of the strategy map, if every later choice is optimal. A state is blank where the choice is optimal, and grey where it costs under ${formatTick(leastCost)}.`,
    legend: ramp("Value given up", color, { ticks }),
    body: panelGrid(panels),
  });
}

/** Every figure that the map has data for. `price` is the exact one, if there is one. */
export function mapFigures(map: StrategyMap, price?: number): HTMLElement[] {
  return [
    strategyMap(map),
    differenceMap(map, price),
    map.exercise && exerciseFigure(map, map.exercise),
    map.switching && switchFigure(map, map.switching),
  ].filter((drawn) => drawn !== undefined);
}
