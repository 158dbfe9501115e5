// The page's script: a choice of back end, and three tabs.

import { element, paragraph } from "../figures/dom.ts";
import { keepPanelsDrawn } from "../figures/frame.ts";
import { type Choice, explain, NAMES, resolve } from "./backends.ts";
import { AUDIT_TAB, BENCHMARK_TAB } from "./machine-tabs.ts";
import { type Example, priceTab } from "./price-tab.ts";
import { starterOf } from "./start.ts";
import { field, type Host, menu, panelOf } from "./tab.ts";

export interface PageData {
  /** The worker's script. */
  worker: string;
  examples: Example[];
}

const { worker, examples } = JSON.parse(document.querySelector("#data")!.textContent) as PageData;
const script = URL.createObjectURL(new Blob([worker], { type: "text/javascript" }));
const found = starterOf(script)("probe");

const choice = menu(Object.entries(NAMES));
const explanation = element("p", { id: "backend", className: "aside", ariaLive: "polite" }, "Looking for a GPU.");
async function explainChoice(): Promise<void> {
  explanation.textContent = await found.then(
    (devices) => explain(choice.value as Choice, devices, crossOriginIsolated),
    (error: Error) => error.message,
  );
}
choice.onchange = explainChoice;
void explainChoice();

const host: Host = {
  script,
  backend: async () => ({ choice: choice.value as Choice, backend: resolve(choice.value as Choice, await found) }),
  drawPanels: keepPanelsDrawn(),
  setBusy(isBusy) {
    for (const control of [choice, ...document.querySelectorAll<HTMLButtonElement>("[type=submit]")])
      control.disabled = isBusy;
  },
};

const tabs = [priceTab(examples), BENCHMARK_TAB, AUDIT_TAB].map((tab, i) => ({
  button: element("button", { role: "tab", onclick: () => select(i) }, tab.title),
  panel: panelOf(tab, host),
}));

function select(chosen: number): void {
  tabs.forEach(({ button, panel }, i) => {
    button.ariaSelected = `${i === chosen}`;
    panel.hidden = i !== chosen;
  });
  host.drawPanels();
}

document.querySelector("main")!.append(
  element("h1", {}, "Passport options"),
  paragraph(
    "The holder of a passport option trades within limits, keeps the gains and is forgiven the losses. Its price is the value of the best way to trade, which this page learns. Everything runs on your machine.",
  ),
  element("div", { className: "row" }, field("Back end", choice), explanation),
  element(
    "div",
    { role: "tablist" },
    tabs.map(({ button }) => button),
  ),
  ...tabs.map(({ panel }) => panel),
);
select(0);
