// Where to exercise, and where a switch is worth its cost.

import { DECISIONS, type Regions, type StrategyMap } from "../data.ts";
import { accountAxis, accountOf, axis, formatTick } from "./axes.ts";
import { boundaryMark, type Cell, cellMark, cellsOf, spansAround } from "./cells.ts";
import { type Child, paragraph } from "./dom.ts";
import { figure, panel, panelGrid, swatches } from "./frame.ts";

export const EXERCISE_COLOUR = "hsl(345, 65%, 50%)";
const COLOURS: Record<number, string> = {
  [DECISIONS.keep]: "var(--rule)",
  [DECISIONS.switch]: "hsl(172, 60%, 40%)",
  [DECISIONS.exercise]: EXERCISE_COLOUR,
};

type Holder = Regions["holders"][number];

function decisionsIn({ holders }: Regions): Set<number> {
  return new Set(
    holders.flatMap(({ optimum = [], policies }) => [optimum, ...policies.map(({ decisions }) => decisions)]).flat(2),
  );
}

/** `shownAs` may merge decisions that the figure does not tell apart. */
function panelsOf(
  { accountScale, maturity }: StrategyMap,
  { dates, surpluses }: Regions,
  { optimum, policies }: Holder,
  shownAs = (decision: number): number => decision,
): Child {
  const rows = spansAround(surpluses.map((surplus) => accountOf(accountScale, surplus)));
  const { y, strikeLine } = accountAxis(accountScale, rows.flat());
  const shown = (table: number[][]): number[][] => table.map((row) => row.map(shownAs));
  const draw = (title: string, table: number[][]): HTMLElement =>
    panel(title, {
      x: axis("Years", { domain: [0, maturity] }),
      y,
      marks: [
        cellMark(cellsOf(shown(table), dates, rows), { fill: ({ value }: Cell) => COLOURS[value] }),
        optimum && boundaryMark(shown(optimum), dates, rows),
        strikeLine,
      ],
    });
  return [optimum && draw("The optimum", optimum), policies.map(({ method, decisions }) => draw(method, decisions))];
}

function captionOf(
  { leastCost }: StrategyMap,
  { holders }: Regions,
  ...sentences: (string | false | undefined)[]
): string {
  const { optimum, policies } = holders[0]!;
  return [
    ...sentences,
    optimum && `The optimum acts only to gain more than ${formatTick(leastCost)}, and solid lines are its boundaries.`,
    policies.length > 0 && "A learned policy can be wrong in states that its paths seldom reach.",
  ]
    .filter(Boolean)
    .join(" ");
}

export function exerciseFigure(map: StrategyMap, regions: Regions): HTMLElement {
  const holder = regions.holders[0]!;
  const exerciseOnly = (decision: number): number => (decision === DECISIONS.exercise ? decision : DECISIONS.keep);
  return figure({
    title: "Where to exercise",
    caption: captionOf(
      map,
      regions,
      "Each column is a date on which the holder may exercise, with every spot worth what it is today.",
      holder.past && `The holder comes to it ${holder.past}.`,
      holder.optimum?.flat().includes(DECISIONS.exercise) === false && "Exercise gains nothing in any state shown.",
    ),
    legend: swatches([
      ["exercise", COLOURS[DECISIONS.exercise]!],
      ["go on trading", COLOURS[DECISIONS.keep]!],
    ]),
    body: panelGrid(panelsOf(map, regions, holder, exerciseOnly)),
  });
}

export function switchFigure(map: StrategyMap, regions: Regions): HTMLElement {
  const taken = decisionsIn(regions);
  return figure({
    title: "Where to switch",
    caption: captionOf(
      map,
      regions,
      "A change of position pays the trading cost, or uses up one of the switches left, so the choice depends on what is held.",
      "Each column is a trading date, with every spot worth what it is today.",
    ),
    legend: swatches([
      ["switch", COLOURS[DECISIONS.switch]!],
      ["keep the position", COLOURS[DECISIONS.keep]!],
      ...(taken.has(DECISIONS.exercise) ? [["exercise", EXERCISE_COLOUR] as const] : []),
    ]),
    body: regions.holders.map((holder) => [
      paragraph(`When ${holder.past!}`, "row-title"),
      panelGrid(panelsOf(map, regions, holder)),
    ]),
  });
}
