// Time against size for a sweep of kernels, as SVG with no script. Both axes are logarithmic.

import type { Measurement } from "../bench/measure.ts";
import { groupsOf } from "../bench/tables.ts";
import { type Markup, markup } from "./plain-page.ts";

const COLOURS = ["#3d7de0", "#e07b17", "#2e9b63", "#a35fd1", "#d6456b", "#12909e", "#858b94"];
const BOX = { left: 70, right: 620, top: 10, bottom: 290 };

/** Maps the range of `values` to the pixels `from` to `to`. */
function logScale(values: readonly number[], from: number, to: number): (value: number) => number {
  const [low, high] = [Math.min(...values), Math.max(...values)].map(Math.log) as [number, number];
  return (value) => Math.round(from + (to - from) * (high > low ? (Math.log(value) - low) / (high - low) : 0.5));
}

/** The `ticks` that are at least `gap` pixels from the one before. */
function spaced(ticks: readonly number[], scale: (value: number) => number, gap: number): number[] {
  return ticks.reduce(
    (kept: number[], tick) => (Math.abs(scale(tick) - scale(kept.at(-1)!)) < gap ? kept : [...kept, tick]),
    [],
  );
}

/** 1, 2 and 5 times each power of ten, within the range of the sorted `values`, or else those themselves. */
function roundTicks(values: readonly number[]): readonly number[] {
  const ticks = Array.from({ length: 12 }, (_, i) => [1, 2, 5].map((digit) => Number(`${digit}e${i - 6}`))).flat();
  const within = ticks.filter((tick) => tick >= values[0]! && tick <= values.at(-1)!);
  return within.length > 1 ? within : values;
}

/** A line for each name, with a bar between each point's quartiles. Nothing if no kernel has a size. */
export function sizePlot(all: readonly Measurement[]): Markup | undefined {
  const rows = all.filter(({ size }) => size !== undefined).sort((a, b) => a.size! - b.size!);
  if (rows.length === 0) return undefined;
  const [sizes, times] = [
    rows.map(({ size }) => size!),
    rows.flatMap(({ quartiles }) => quartiles).sort((a, b) => a - b),
  ];
  const [x, y] = [logScale(sizes, BOX.left + 20, BOX.right), logScale(times, BOX.bottom - 10, BOX.top)];
  const series = groupsOf(rows, ({ name }) => name).map((points, i) => ({
    points,
    colour: COLOURS[i % COLOURS.length]!,
  }));
  const lines = series.map(
    ({ points, colour }) => markup`<g stroke="${colour}" fill="${colour}" stroke-width="2">
<polyline fill="none" points="${points.map(({ size, median }) => `${x(size!)},${y(median)} `)}"/>
${points.map(({ size, median, quartiles: [lower, upper] }) => markup`<path d="M${x(size!)} ${y(lower)}V${y(upper)}"/><circle cx="${x(size!)}" cy="${y(median)}" r="2.5"/>`)}</g>`,
  );
  return markup`<figure><svg viewBox="0 0 660 335" role="img" aria-label="Time against size" font-size="12" fill="currentColor">
<path d="M${BOX.left} 0V${BOX.bottom}H660" fill="none" stroke="#888"/>
${spaced(sizes, x, 50).map((size) => markup`<text x="${x(size)}" y="${BOX.bottom + 18}" text-anchor="middle">${size}</text>`)}
${spaced(roundTicks(times), y, 20).map((time) => markup`<text x="${BOX.left - 6}" y="${y(time) + 4}" text-anchor="end">${Number(time.toPrecision(3))} ms</text>`)}
<text x="${(BOX.left + BOX.right) / 2}" y="${BOX.bottom + 38}">Size</text>${lines}</svg>
<figcaption>The median time of a run, with its quartiles. Lower is faster.
${series.map(({ points, colour }) => markup` <b style="color: ${colour}; white-space: nowrap">● ${points[0]!.name}</b>`)}</figcaption></figure>`;
}
