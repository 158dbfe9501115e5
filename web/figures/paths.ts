// Paths of the account, coloured by the policy's probabilities or positions on each date.

import * as Plot from "@observablehq/plot";
import type { AccountPaths, AccountScale, Study } from "../data.ts";
import { accountAxis, accountOf, axis } from "./axes.ts";
import { figure, panel, panelGrid, ramp, SEQUENTIAL } from "./frame.ts";

/** Drawn as lines. More would hide the dots. */
const LINES = 2;
/** The share of points that may lie beyond each end of the account's axis. */
const TAIL = 0.005;

function domainOf(all: readonly AccountPaths[]): [number, number] {
  const sorted = Float64Array.from(
    all.flatMap(({ accounts }) => accounts.flat().filter((account) => account !== null)),
  ).sort();
  const skipped = Math.floor(TAIL * sorted.length);
  const [low, high] = [sorted[skipped]!, sorted.at(-1 - skipped)!];
  return low < high ? [low, high] : [low - 1, high + 1];
}

/** `domain` is of the surplus. */
function panelsOf(
  name: string,
  { times, accounts: surpluses, layers }: AccountPaths,
  scale: AccountScale,
  domain: [number, number],
): HTMLElement[] {
  const accounts = surpluses.map((row) => row.map((surplus) => (surplus === null ? null : accountOf(scale, surplus))));
  const { y, strikeLine } = accountAxis(
    scale,
    domain.map((surplus) => accountOf(scale, surplus)),
  );
  const paths = accounts[0]!.length;
  const lines = times.flatMap((time, date) => accounts[date]!.slice(0, LINES).map((y, path) => ({ time, y, path })));
  return layers.map(({ label, values, range }) => {
    const all = values.flatMap((row, date) =>
      row.map((value, path) => ({
        x: times[date]! + ((times[date + 1]! - times[date]!) * path) / paths,
        y: accounts[date]![path]!,
        value,
      })),
    );
    const dots = all.filter(({ value }) => value !== null);
    return panel(`${name}: ${label}`, {
      color: { ...SEQUENTIAL, domain: range },
      x: axis("Years", { domain: [times[0]!, times.at(-1)!] }),
      y,
      marks: [
        dots.length === 0
          ? Plot.frame({ strokeOpacity: 0.25 })
          : Plot.raster(dots, { x: "x", y: "y", fill: "value", pixelSize: 2, imageRendering: "pixelated" }),
        Plot.line(lines, { x: "time", y: "y", z: "path", stroke: "#f2495c", strokeWidth: 1.2, clip: true }),
        strikeLine,
      ],
    });
  });
}

function describe({ accounts, assetsLeftOut }: AccountPaths): string {
  const paths = accounts[0]!.length;
  const omission = assetsLeftOut > 0 ? ` Only the assets held most are shown, which leaves out ${assetsLeftOut}.` : "";
  const ending = accounts.at(-1)!.includes(null) ? " A path ends where the holder exercises." : "";
  return `A dot is one of ${paths.toLocaleString("en-US")} paths on one date, spread over the period that follows; each red line follows one path.${ending}${omission}`;
}

const MEANINGS = {
  probability: "the probability that the policy gives to the position in the panel's title",
  units: "the position in the asset of the panel's title",
};

function legendOf({ shows, layers }: AccountPaths): Node {
  const { range } = layers[0]!;
  if (layers.some((layer) => layer.range.join() !== range.join())) {
    return ramp("From each asset's lower limit to its upper", { ...SEQUENTIAL, domain: [0, 1] });
  }
  return ramp(shows === "units" ? "Units held" : "Probability", { ...SEQUENTIAL, domain: range });
}

export function policyPaths(all: readonly AccountPaths[], scale: AccountScale): HTMLElement {
  const domain = domainOf(all);
  return figure({
    title: "Account paths",
    caption: `${describe(all[0]!)} The colour is ${MEANINGS[all[0]!.shows]}.`,
    legend: legendOf(all[0]!),
    body: panelGrid(all.flatMap((paths) => panelsOf(paths.method, paths, scale, domain))),
  });
}

export function hedgingPaths({ before, after }: Study["hedging"][number], scale: AccountScale): HTMLElement {
  return figure({
    title: `Deep hedging before and after training${after.method === "policy" ? ": the saved policy" : ""}`,
    caption: `${describe(after)} The colour is the position. Each date has a network of its own, which can settle on a position that is only locally best.`,
    legend: legendOf(after),
    body: panelGrid(
      [panelsOf("Before", before, scale, domainOf([before])), panelsOf("After", after, scale, domainOf([after]))],
      after.layers.length === 1,
    ),
  });
}
