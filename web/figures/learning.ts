// Two figures about the learners themselves: their losses, and the noise in their gradients.

import * as Plot from "@observablehq/plot";
import type { GradientNoise, Losses } from "../data.ts";
import { axis, extent } from "./axes.ts";
import { colourOf, figure, panel, panelGrid, swatches } from "./frame.ts";

export function lossCurves({ probabilities, totalVariation, kullbackLeibler }: Losses): HTMLElement {
  const curves = [
    ["Total variation", colourOf("pg"), totalVariation],
    ["Kullback-Leibler", colourOf("a2c"), kullbackLeibler],
  ] as const;
  return figure({
    title: "Total variation against Kullback-Leibler",
    caption:
      "The two losses that pg can train on, between two actions of which one is labelled best. Labels are noisy, and total variation stays bounded when a wrong one contradicts a confident policy.",
    legend: swatches(curves.map(([name, colour]) => [name, colour])),
    body: panelGrid(
      panel("The loss of one state", {
        height: 230,
        x: axis("Probability of the labelled action", { domain: [0, 1] }),
        y: axis("Loss", { zero: true, nice: true, grid: true }),
        marks: curves.map(([, stroke, losses]) =>
          Plot.line(losses, { x: probabilities, y: losses, stroke, strokeWidth: 2 }),
        ),
      }),
      true,
    ),
  });
}

/** The slope of the least-squares line through (ln steps, ln variance), and that line's value at each point. */
function powerLawOf(noise: readonly GradientNoise[]): { exponent: number; fitted: number[] } {
  const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;
  const [xs, ys] = [noise.map(({ steps }) => Math.log(steps)), noise.map(({ variance }) => Math.log(variance))];
  const offsets = xs.map((x) => x - mean(xs));
  const exponent = mean(offsets.map((offset, i) => offset * ys[i]!)) / mean(offsets.map((offset) => offset ** 2));
  return { exponent, fitted: offsets.map((offset) => Math.exp(mean(ys) + exponent * offset)) };
}

export function gradientVariance(noise: readonly GradientNoise[]): HTMLElement {
  const colour = colourOf("reinforce");
  const steps = noise.map((point) => point.steps);
  const samples = noise.flatMap((point) =>
    point.samples.map((gradient, i, { length }) => ({ x: point.steps * 2 ** (0.7 * (i / length - 0.5)), gradient })),
  );
  const { exponent, fitted } = powerLawOf(noise);
  const x = axis("Steps", {
    type: "log",
    base: 2,
    ticks: steps,
    domain: [extent(steps)[0] / 1.5, extent(steps)[1] * 1.5],
  });
  const bound = (side: number) => (point: GradientNoise) => point.variance + side * point.standardError;
  return figure({
    title: "Gradient variance against the number of steps",
    caption: `Plain REINFORCE's gradient in one bias of the last layer, at the starting weights, from ${noise[0]!.samples.length} single paths. The paper finds that such a variance grows in proportion to the steps. Bars are one standard error.`,
    body: panelGrid(
      [
        panel("Each path's gradient", {
          height: 230,
          x,
          y: axis("Gradient", { grid: true, nice: true }),
          marks: [Plot.dot(samples, { x: "x", y: "gradient", r: 1.2, fill: colour, fillOpacity: 0.6 })],
        }),
        panel(`Its variance: the fitted power is ${exponent.toFixed(2)}`, {
          height: 230,
          x,
          y: axis("Variance", { type: "log", grid: true, nice: true, ticks: 3 }),
          marks: [
            Plot.line(fitted, { x: steps, y: fitted, strokeWidth: 1, strokeDasharray: "5 3" }),
            Plot.ruleX(noise, { x: "steps", y1: bound(-1), y2: bound(1), stroke: colour, strokeWidth: 2 }),
            Plot.dot(noise, { x: "steps", y: "variance", fill: colour }),
          ],
        }),
      ],
      true,
    ),
  });
}
