// The README's picture, as one SVG file: a learning curve beside the strategy that was learned.

import * as Plot from "@observablehq/plot";
import type { Study } from "../data.ts";
import { formatLike } from "../format.ts";
import { axis } from "./axes.ts";
import { boundaryMark, type Cell, cellMark, cellsOf } from "./cells.ts";
import { colourOf } from "./frame.ts";
import { paletteOf, planeOf } from "./map.ts";

const PANEL = { width: 430, height: 330, marginTop: 70, marginLeft: 68, marginRight: 22, marginBottom: 50 };
/** It has paper of its own, so it can be read on a page whose colours do not follow the reader's setting. */
const STYLE = `
:root { color: #1c2128; --paper: #fff; --rule: #d9dde2 }
@media (prefers-color-scheme: dark) { :root { color: #e3e7ec; --paper: #14171c; --rule: #363d47 } }
text { font-family: system-ui, sans-serif }`;

function titleMarks(title: string, subtitle: string): Plot.Markish {
  const place = { frameAnchor: "top-left", dx: 22 - PANEL.marginLeft } as const;
  return [
    Plot.text([title], { ...place, dy: -52, fontSize: 16, fontWeight: 600 }),
    Plot.text([subtitle], { ...place, dy: -30, fillOpacity: 0.75 }),
  ];
}

function draw(x: Plot.ScaleOptions, y: Plot.ScaleOptions, marks: Plot.Markish[]): Element {
  const centred = { labelAnchor: "center", labelArrow: "none" } as const;
  const axes = { x: { ...x, ...centred, labelOffset: 36 }, y: { ...y, ...centred, labelOffset: 48 } };
  const plot = Plot.plot({ ...PANEL, ...axes, marks });
  plot.querySelector("style")!.remove();
  plot.setAttribute("font-size", "12");
  return plot;
}

/** The policy's value is the exact price less its shortfall, which is far less noisy than a simulated value. */
function curvePanel({ curves, comparison }: Study): Element {
  const { method, points } = curves[0]!;
  const exact = comparison.exact!.price;
  const rule = comparison.strategies.find((value) => value.method === "call-rule")!;
  const optimum = comparison.strategies.find((value) => value.method === "grid")!;
  const values = points.map(({ fraction, shortfall }) => [100 * fraction, exact - shortfall!.mean]);
  const levels = [
    { y: exact, label: `Exact price, ${formatLike(exact, 4)(exact)}`, dy: -9 },
    { y: exact + rule.price - optimum.price, label: "A closed-form rule", dy: 11 },
  ];
  const stroke = colourOf(method);
  const x = axis("Training done", { type: "log", ticks: [0.1, 1, 10, 100], tickFormat: (percent) => `${percent}%` });
  return draw(x, axis("Value", { insetTop: 18, insetBottom: 8, ticks: 4 }), [
    titleMarks("It learns the price", "The value of the holder's strategy, as A2C trains"),
    levels.map(({ y, label, dy }) => [
      Plot.ruleY([y], { strokeDasharray: "4 3", strokeOpacity: 0.7 }),
      Plot.text([label], { y, dy, frameAnchor: "right" }),
    ]),
    Plot.line(values, { stroke, strokeWidth: 2.5 }),
    Plot.dot(values.slice(-1), { fill: stroke, r: 4 }),
  ]);
}

function mapPanel({ map }: Study): Element {
  const { columns, rows, axes } = planeOf(map!);
  const { actions } = map!.policies[0]!;
  const palette = paletteOf(map!, [actions]);
  const cells = cellsOf(actions, columns, rows);
  const names = [...palette.keys()].map((action) => {
    const own = cells.filter(({ value }) => value === action);
    const areaOf = ({ x1, x2, y1, y2 }: Cell): number => (x2 - x1) * (y2 - y1);
    const area = own.reduce((sum, cell) => sum + areaOf(cell), 0);
    const centre = (middleOf: (cell: Cell) => number): number =>
      own.reduce((sum, cell) => sum + middleOf(cell) * areaOf(cell), 0) / area;
    const isLong = action >= map!.limits / 2;
    const text = map!.actions[action]!.replace(/^\S+/, isLong ? "Long" : "Short");
    const place = [centre(({ x1, x2 }) => (x1 + x2) / 2), centre(({ y1, y2 }) => (y1 + y2) / 2)];
    return Plot.text([place], { text: [text], fill: isLong ? "#fff" : "#1c2128", fontSize: 13, fontWeight: 600 });
  });
  return draw(axes.x, axes.y, [
    titleMarks("and the strategy behind it", "Colours: the learned position. Line: the exact optimum"),
    cellMark(cells, { fill: ({ value }: Cell) => palette.get(value) }),
    boundaryMark(map!.optimum!, columns, rows, { stroke: "#1c2128" }),
    names,
  ]);
}

/** `study` is of two assets, with one learner, the call rule and the grid. */
export function pictureOf(study: Study): string {
  const [width, height] = [2 * PANEL.width, PANEL.height];
  const panels = [curvePanel(study), mapPanel(study)].map((panel, i) => {
    panel.setAttribute("x", String(i * PANEL.width));
    return new XMLSerializer().serializeToString(panel);
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">
<title>A learning curve that rises to the exact price, beside a map of the learned strategy</title>
<style>${STYLE}</style>
<rect x="0.5" y="0.5" width="${width - 1}" height="${height - 1}" rx="8" style="fill: var(--paper); stroke: var(--rule)"/>
${panels.join("\n")}
</svg>
`;
}
