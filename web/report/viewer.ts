// The script inside a report: it reads the data beside it, and draws.

import type { Report, Study } from "../data.ts";
import { learningCurves } from "../figures/curves.ts";
import { distributions } from "../figures/distributions.ts";
import { download, element, nodesOf, paragraph, table } from "../figures/dom.ts";
import { keepPanelsDrawn } from "../figures/frame.ts";
import { gradientVariance, lossCurves } from "../figures/learning.ts";
import { mapFigures } from "../figures/map.ts";
import { hedgingPaths, policyPaths } from "../figures/paths.ts";
import { gapsByStudy, priceGaps } from "../figures/prices.ts";
import { priceSurfaces } from "../figures/surfaces.ts";
import { comparisonRows, gapRows, verdictOf } from "../tables.ts";
import { contents, numbered, type Section, sectionId } from "./contents.ts";
import { glossary } from "./glossary.ts";

function studySection(study: Study): Section {
  const { title, trade, terms, accountScale, inPaper, comparison, notes, curves, paths, hedging, map, surfaces } =
    study;
  const exact = comparison.exact?.price;
  const text = [
    element("details", {}, element("summary", {}, "The trade"), element("pre", {}, JSON.stringify(trade, null, 2))),
    terms !== "" && paragraph(`Terms: ${terms}.`),
    table(comparisonRows(comparison)),
    paragraph(verdictOf(comparison)),
    comparison.skipped.map(({ method, reason }) => paragraph(`Skipped ${method}: ${reason}.`, "aside")),
    [...comparison.notes, ...notes].map((note) => paragraph(note, "aside")),
  ];
  const figures = [
    numbered(priceGaps(comparison)),
    numbered(curves.length > 0 && learningCurves(curves, exact)),
    numbered(paths.length > 0 && policyPaths(paths, accountScale), inPaper?.paths),
    hedging.flatMap((pair) => numbered(hedgingPaths(pair, accountScale), inPaper?.hedging)),
    (map ? mapFigures(map, exact) : []).flatMap((figure) => numbered(figure)),
    numbered(distributions(study), inPaper?.distributions),
    numbered(surfaces && priceSurfaces(surfaces), inPaper?.surfaces),
  ];
  return { title, text, figures: figures.flat() };
}

function summarySection(studies: readonly Study[]): Section {
  const text = [
    paragraph("Each strategy's simulated value against the exact price.", "aside"),
    table(gapRows(studies)),
  ];
  return { title: "Summary", text, figures: numbered(gapsByStudy(studies, ["a2c", "pg"])) };
}

function sectionsOf({ studies, losses, gradientNoise }: Report): Section[] {
  return [
    studies.length > 1 && summarySection(studies),
    ...studies.map(studySection),
    losses && { title: "Losses", figures: numbered(lossCurves(losses), "2") },
    gradientNoise && { title: "Gradients", figures: numbered(gradientVariance(gradientNoise), "3") },
  ].flatMap((section) => section || []);
}

function show(json: string): void {
  const report = JSON.parse(json) as Report;
  const sections = sectionsOf(report);
  const header = [
    element("h1", {}, report.title),
    report.notes.map((note) => paragraph(note)),
    element(
      "p",
      { className: "aside" },
      `Made by passport-options ${report.version} in ${report.seconds.toFixed(0)} s. Prices, payoffs and later spots are discounted to today. `,
      download("Save the figures' data", "report.data.json", json),
    ),
    contents(sections),
    glossary(report),
  ];
  const body = sections.map(({ title, text, figures }, i) =>
    element(
      "section",
      { id: sectionId(i) },
      element("h2", {}, title === report.title ? "Results" : title),
      text,
      figures.map(({ figure }) => figure),
    ),
  );
  document.querySelector("main")!.replaceChildren(...nodesOf([header, body]));
}

show(document.querySelector("#data")!.textContent);
const drawPanels = keepPanelsDrawn();
drawPanels();
// On paper nothing can be opened, and a report is of little use without its trade.
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((details) => (details.open = true)));
