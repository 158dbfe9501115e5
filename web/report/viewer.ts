// The script inside a report: it reads the data beside it, and draws.

import type { Report, Study } from "../data.ts";
import { learningCurves } from "../figures/curves.ts";
import { distributions } from "../figures/distributions.ts";
import { type Child, download, element, nodesOf, paragraph, table } from "../figures/dom.ts";
import { keepPanelsDrawn } from "../figures/frame.ts";
import { gradientVariance, lossCurves } from "../figures/learning.ts";
import { differenceMap, strategyMap } from "../figures/map.ts";
import { hedgingPaths, policyPaths } from "../figures/paths.ts";
import { gapsByStudy, priceGaps } from "../figures/prices.ts";
import { priceSurfaces } from "../figures/surfaces.ts";
import { comparisonRows, gapRows, verdictOf } from "../tables.ts";

interface Section {
  title: string;
  content: Child;
}

function drawStudy(study: Study): Child {
  const { trade, terms, comparison, notes, curves, paths, hedging, map, surfaces } = study;
  const exact = comparison.exact?.price;
  return [
    element("details", {}, element("summary", {}, "The trade"), element("pre", {}, JSON.stringify(trade, null, 2))),
    terms !== "" && paragraph(`Terms: ${terms}.`),
    table(comparisonRows(comparison)),
    paragraph(verdictOf(comparison)),
    comparison.skipped.map(({ method, reason }) => paragraph(`Skipped ${method}: ${reason}.`, "aside")),
    [...comparison.notes, ...notes].map((note) => paragraph(note, "aside")),
    priceGaps(comparison),
    curves.length > 0 && learningCurves(curves, exact),
    paths.length > 0 && policyPaths(paths),
    hedging.map(hedgingPaths),
    map && [strategyMap(map, map.maturity), differenceMap(map, map.maturity, exact)],
    distributions(study),
    surfaces && priceSurfaces(surfaces),
  ];
}

function sectionsOf({ studies, losses, gradientNoise }: Report): Section[] {
  const sections: Section[] = studies.map((study) => ({ title: study.title, content: drawStudy(study) }));
  if (studies.length > 1) {
    const content = [
      paragraph("Each strategy's simulated value against the exact price.", "aside"),
      table(gapRows(studies)),
      gapsByStudy(studies, ["a2c", "pg"]),
    ];
    sections.unshift({ title: "Summary", content });
  }
  if (losses) sections.push({ title: "Losses", content: lossCurves(losses) });
  if (gradientNoise) sections.push({ title: "Gradients", content: gradientVariance(gradientNoise) });
  return sections;
}

function show(json: string): void {
  const report = JSON.parse(json) as Report;
  const sections = sectionsOf(report);
  const isLong = sections.length > 1;
  const header = [
    element("h1", {}, report.title),
    report.notes.map((note) => paragraph(note)),
    element(
      "p",
      { className: "aside" },
      `Made by passport-options ${report.version} in ${report.seconds.toFixed(0)} s. Money is discounted to today, and the account is shown less the strike. `,
      download("Save the figures' data", "report.data.json", json),
    ),
    isLong &&
      element(
        "nav",
        {},
        sections.map(({ title }, i) => element("a", { href: `#section-${i}` }, title)),
      ),
  ];
  const body = sections.map(({ title, content }, i) =>
    element("section", { id: `section-${i}` }, isLong && element("h2", {}, title), content),
  );
  document.querySelector("main")!.replaceChildren(...nodesOf([header, body]));
}

show(document.querySelector("#data")!.textContent);
const drawPanels = keepPanelsDrawn();
drawPanels();
