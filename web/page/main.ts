// The page's script: a heading, and three tabs.

import { html } from "lit-html";
import { keyed } from "lit-html/directives/keyed.js";
import { auditTab } from "./audit-tab.ts";
import { benchmarkTab } from "./benchmark/tab.ts";
import { change, inputs } from "./inputs.ts";
import { acceptDroppedFiles } from "./price/files.ts";
import { priceTab } from "./price/tab.ts";
import { show } from "./screen.ts";

const TABS = [
  { id: "price", title: "Price", view: priceTab },
  { id: "benchmark", title: "Benchmark", view: benchmarkTab },
  { id: "audit", title: "Audit", view: auditTab },
];

function moveBetweenTabs(event: KeyboardEvent, from: number): void {
  const to = { ArrowLeft: from - 1, ArrowRight: (from + 1) % TABS.length, Home: 0, End: -1 }[event.key];
  if (to === undefined || event.altKey || event.metaKey) return;
  event.preventDefault();
  const { id } = TABS.at(to)!;
  change({ tab: id });
  document.getElementById(`${id}-tab`)!.focus();
}

function page(): unknown {
  const current = TABS.find(({ id }) => id === inputs.tab) ?? TABS[0]!;
  const buttons = TABS.map(
    ({ id, title }, i) =>
      html`<button
        role="tab"
        id="${id}-tab"
        aria-selected=${id === current.id}
        tabindex=${id === current.id ? 0 : -1}
        @click=${() => change({ tab: id })}
        @keydown=${(event: KeyboardEvent) => moveBetweenTabs(event, i)}
      >
        ${title}
      </button>`,
  );
  return html`
    <header>
      <h1>Passport options</h1>
      <p class="aside">
        The holder trades within limits, keeps the gains and is forgiven the losses. The price is the value of the best
        way to trade. Everything here runs on your machine.
      </p>
    </header>
    <div role="tablist" aria-label="Task">${buttons}</div>
    <section role="tabpanel" id=${current.id} aria-labelledby="${current.id}-tab">
      ${keyed(current.id, current.view())}
    </section>
  `;
}

acceptDroppedFiles();
show(page);
