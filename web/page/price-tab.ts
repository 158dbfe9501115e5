import type { PriceResult, Trade } from "../../pricing/index.ts";
import { learningCurves } from "../figures/curves.ts";
import { type Child, element, paragraph, table } from "../figures/dom.ts";
import { differenceMap, strategyMap } from "../figures/map.ts";
import { formatLike, formatPercent } from "../format.ts";
import { greekRows } from "../risk-tables.ts";
import { priceRows } from "../tables.ts";
import { field, menu, type Tab } from "./tab.ts";
import type { PricingNews, PricingRequest } from "./watch.ts";

export interface Example {
  title: string;
  /** A trade file's text. */
  text: string;
}

/** Unchecked: the library checks it. */
function parseTrade(text: string): Trade {
  try {
    return JSON.parse(text) as Trade;
  } catch (error) {
    throw new Error(`The trade is not JSON: ${(error as Error).message}`, { cause: error });
  }
}

function quote(result: PriceResult, trade: Trade, { exact, terms = "" }: PricingNews): Child {
  const rows = priceRows(result, trade, terms);
  if (exact !== undefined) {
    const gap = `the policy's value differs by ${formatPercent(result.price - exact, exact)}`;
    rows.splice(2, 0, ["Exact price", `${formatLike(result.price)(exact)}; ${gap}`]);
  }
  return element(
    "div",
    { className: "quote" },
    table(rows, { hasHeader: false }),
    result.greeks && table(greekRows(result.greeks, trade)),
    result.notes.map((note) => paragraph(note, "aside")),
  );
}

function figures({ curve, map, exact }: PricingNews): Child {
  return [
    curve && learningCurves([curve], exact),
    map && [differenceMap(map, map.maturity, exact), strategyMap(map, map.maturity)],
  ];
}

export function priceTab(examples: readonly Example[]): Tab {
  const example = menu(examples.map(({ title }, i) => [`${i}`, title]));
  const editor = element("textarea", { value: examples[0]!.text, rows: 14, spellcheck: false, wrap: "off" });
  example.onchange = () => (editor.value = examples[example.selectedIndex]!.text);
  editor.oninput = () => (example.selectedIndex = -1);
  const method = menu([
    ["a2c", "a2c: actor-critic"],
    ["pg", "pg: backward in time"],
    ["reinforce", "reinforce: no critic"],
  ]);
  const seed = element("input", { type: "number", value: "1", min: "0", required: true });
  const iterations = element("input", { type: "number", min: "0", placeholder: "tuned" });
  const paths = element("input", { type: "number", value: "250000", min: "2", required: true });
  method.onchange = () => (iterations.disabled = method.value === "pg");
  const [upperBound, greeks] = [0, 1].map(() => element("input", { type: "checkbox", checked: true }));

  return {
    title: "Price",
    action: "Price it",
    controls: [
      field("Example", example),
      field("Trade", editor),
      field("Learner", method),
      element("div", { className: "row" }, field("Iterations", iterations), field("Paths", paths), field("Seed", seed)),
      element(
        "div",
        { className: "row" },
        element("label", {}, upperBound, " Upper bound"),
        element("label", {}, greeks, " Greeks"),
      ),
    ],
    async run({ choice, start, status, show }) {
      const trade = parseTrade(editor.value);
      const request: PricingRequest = {
        trade,
        backend: choice,
        method: method.value as PricingRequest["method"],
        iterations: iterations.disabled || iterations.value === "" ? undefined : iterations.valueAsNumber,
        paths: paths.valueAsNumber,
        seed: seed.valueAsNumber,
        upperBound: upperBound!.checked,
        greeks: greeks!.checked,
      };
      const known: PricingNews = {};
      const result = await start("price", request, (news) => {
        Object.assign(known, news);
        if (news.status) status(news.status.text, news.status.fraction);
        if (news.map) show(() => figures(known));
      });
      show(() => [quote(result, trade, known), figures(known)]);
    },
  };
}
