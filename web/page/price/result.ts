// A pricing's results: the exact price or the bracket, then the hedge, then how they were found.

import { html } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import type { PriceResult, Trade } from "../../../pricing/index.ts";
import { learningCurves } from "../../figures/curves.ts";
import { table } from "../../figures/dom.ts";
import { exposureFigure } from "../../figures/exposure.ts";
import { mapFigures } from "../../figures/map.ts";
import { widthFigure } from "../../figures/width.ts";
import { assetNames, formatPercent, formatPosition } from "../../format.ts";
import { furtherGreekTables, greekRows } from "../../risk-tables.ts";
import { formatBeside, formatPrice, priceRows } from "../../tables.ts";
import { describeTerms } from "../../terms.ts";
import { describeAsset } from "../form/assets.ts";
import { formatJson } from "../json.ts";
import { jsonFile, saveButton } from "../save.ts";
import type { Pricing, PricingRequest } from "../worker/pricing.ts";
import { savedResult } from "./saved.ts";

/** Of more assets than this, only the first are named. */
const MOST_NAMED = 4;

function describeAssets({ market }: Trade): string {
  const names = assetNames(market);
  const listed = market.assets.slice(0, MOST_NAMED).map((asset, i) => `${names[i]} (${describeAsset(asset)})`);
  return listed.join(", ") + (names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "");
}

export function describeRequest({ trade }: PricingRequest): string {
  const { maturity, steps, dates, schedule, strike, account, limits, position, accrual } = trade.contract;
  const { assets, rate, correlation } = trade.market;
  const terms = describeTerms(trade);
  const held = position && formatPosition(position, assetNames(trade.market));
  const parts = [
    describeAssets(trade),
    typeof maturity === "number" ? `${maturity} year${maturity === 1 ? "" : "s"}` : `until ${maturity}`,
    steps && (steps === "continuous" ? "continuous trading" : `${steps} period${steps === 1 ? "" : "s"}`),
    dates && `${dates.length || "no"} trading date${dates.length === 1 ? "" : "s"}`,
    schedule && `trading every ${schedule.every}`,
    strike && `strike ${strike}`,
    account && `account ${account}`,
    typeof rate === "number" && rate !== 0 && `rate ${rate}`,
    assets.length > 1 &&
      correlation &&
      (Array.isArray(correlation) ? "a correlation matrix" : `correlation ${String(correlation)}`),
    limits && `limits ${JSON.stringify(limits).replaceAll(",", ", ")}`,
    held && !terms.includes(held) && `holding ${held}`,
    accrual === "none" && "no accrual",
    terms,
  ];
  return parts.filter(Boolean).join("; ");
}

function headlineOf(result: PriceResult): [string, string, string] {
  const { kind, method, bracket } = result;
  const [price, format] = [formatPrice(result), formatBeside(result)];
  if (kind === "exact") return ["Exact price", price, `By the ${method.replace("-", " ")}.`];
  if (kind === "approximate") return ["Approximate price", price, "By the grid, with only the digits that hold."];
  if (!bracket) {
    const meaning = "The value of the strategy that was found, with its standard error. The option is worth no less.";
    return ["Lower bound", price, meaning];
  }
  const meaning = "It holds the option's price at least 95% of the time. Its upper end is the seller's price.";
  return ["Bracket", `${format(bracket.low)} to ${format(bracket.high)}`, meaning];
}

function hedgeView(result: PriceResult, trade: Trade): unknown {
  const { greeks, position, exercise, alternatives = [] } = result;
  if (!greeks) return "";
  const describeHeld = (units: number[]): string => formatPosition(units, assetNames(trade.market)) || "nothing";
  const [held, format] = [describeHeld(position), formatBeside(result)];
  const ties = alternatives.map(
    (other) =>
      html`<p class="note">
        Holding ${describeHeld(other.position)} is nearly as good (${format(other.difference)} ±
        ${format(other.standardError)}). If the holder does that, the hedge differs.
      </p>`,
  );
  const meaning = exercise
    ? "The holder does best to exercise today."
    : `The seller holds these units over the coming period, if the holder holds ${held}.`;
  return html`<h3>Hedge</h3>
    <p class="aside">${meaning}</p>
    ${ties} ${table(greekRows(greeks, trade))} ${furtherGreekTables(greeks, trade).map((rows) => table(rows))}`;
}

const notesView = ({ notes }: PriceResult): unknown => notes.map((note) => html`<p class="note">${note}</p>`);

function quoteView(lead: PriceResult, trade: Trade): unknown {
  const [title, figure, meaning] = headlineOf(lead);
  return html`<div class="quote">
      <h2><span>${title}</span> <span class="headline">${figure}</span></h2>
      <p class="aside">${meaning}</p>
    </div>
    ${notesView(lead)} ${hedgeView(lead, trade)}
    <h3>Details</h3>
    ${table(priceRows({ ...lead, alternatives: [] }, trade, describeTerms(trade)), { hasHeader: false })}`;
}

/** Beside an exact price, a learner's result shows how well it has learned. */
function learnerView(simulated: PriceResult, exact: number | undefined, trade: Trade): unknown {
  const rows = priceRows(simulated, trade, "");
  if (exact !== undefined) rows.splice(1, 0, ["Against exact", formatPercent(simulated.price - exact, exact)]);
  return html`<section class="learner">
    <h3>What ${simulated.method} learned</h3>
    ${table(rows, { hasHeader: false })} ${notesView(simulated)}
  </section>`;
}

function saveButtons(known: Pricing, request: PricingRequest): unknown {
  const { policy } = known;
  return html`<div class="buttons">
    ${saveButton("Save the result", "result.json", () => jsonFile(savedResult(request, known)))}
    ${saveButton("Save the trade", "trade.json", () => `${formatJson(request.trade)}\n`)}
    ${policy && saveButton(`Save the ${policy.method} policy`, "policy.safetensors", () => policy.file)}
  </div>`;
}

export function pricingView(known: Pricing, request: PricingRequest, askForPaths: () => void): unknown {
  const { exact: solved, simulated, curve, map, whyNoFigure, widths, paths } = known;
  const { trade } = request;
  const lead = solved ?? simulated;
  const exact = solved?.kind === "exact" ? solved.price : undefined;
  return html`${guard([lead], () => lead && quoteView(lead, trade))}
  ${guard([solved, simulated], () => solved && simulated && learnerView(simulated, exact, trade))}
  ${lead && saveButtons(known, request)} ${guard([curve], () => curve && learningCurves([curve], exact))}
  ${guard([widths], () => widths && widthFigure(widths))} ${guard([map], () => map && mapFigures(map, exact))}
  ${guard([paths], () => paths && exposureFigure(paths))}
  ${lead && !paths && trade.contract.steps !== "continuous" ? html`<div class="buttons"><button type="button" @click=${askForPaths}>Show the payoff and the exposure</button></div>` : ""}
  ${whyNoFigure && html`<p class="aside">A figure is missing. ${whyNoFigure}.</p>`}`;
}
