// The tab that prices a trade.

import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import { examples } from "../data.ts";
import { fieldsView, sectionView } from "../form/field.ts";
import { SETTINGS_FIELDS, settingsProblem, settingsSlot } from "../form/settings.ts";
import { currentTrade, tradeEditor } from "../form/trade.ts";
import { changeUndoably, hasLink, inputs } from "../inputs.ts";
import { formatJson, isSame } from "../json.ts";
import { usable } from "../machine.ts";
import { start } from "../start.ts";
import { defineTab } from "../tab.ts";
import type { Pricing, PricingNews, PricingRequest, Status } from "../worker/pricing.ts";
import { filesView } from "./files.ts";
import { describeRequest, pricingView } from "./result.ts";

function exampleMenu(): unknown {
  const { value } = currentTrade();
  const current = examples.find(({ trade }) => isSame(trade, value));
  const choose = ({ target }: Event): void =>
    changeUndoably({ trade: formatJson(examples[(target as HTMLSelectElement).selectedIndex - 1]!.trade) });
  return html`<label class="field">
    <span class="label">Example</span>
    <select aria-label="Example" @change=${choose}>
      <option disabled .selected=${live(!current)}>Your own trade</option>
      ${examples.map((example) => html`<option .selected=${live(example === current)}>${example.title}</option>`)}
    </select>
  </label>`;
}

function controls(): unknown {
  // One fault is shown at a time, and the trade's comes first.
  const settings = settingsSlot(currentTrade().problem ? undefined : settingsProblem());
  return [
    exampleMenu(),
    filesView(),
    hasLink() ? "" : html`<p class="notice">This trade is too long for a link. A reload still keeps it.</p>`,
    tradeEditor(),
    sectionView("Settings", settings, fieldsView(SETTINGS_FIELDS, settings)),
  ];
}

export const priceTab = defineTab<PricingRequest, Pricing>({
  action: "Price it",
  placeholder: "Describe a trade or choose an example, and press “Price it”. The price and the hedge will appear here.",
  controls,
  request() {
    const { trade, problem } = currentTrade();
    return (problem ?? settingsProblem()) ? undefined : ({ trade, settings: inputs.settings } as PricingRequest);
  },
  async run({ trade, settings }, { signal, status, learn }) {
    const onNews = ({ status: stage, ...news }: PricingNews): void =>
      stage ? status(stage.text, stage.fraction) : learn(news);
    await start("price", { trade, settings: { ...settings, backend: await usable(settings.backend) } }, onNews, signal);
  },
  hasResult: ({ exact, simulated }) => (exact ?? simulated) !== undefined,
  describe: describeRequest,
  restore: ({ trade, settings }) => changeUndoably({ trade: formatJson(trade), settings }),
  view(known, request, extend) {
    const { trade, settings } = request;
    const askForPaths = (): void =>
      extend(async ({ signal, status, learn }) => {
        const asked = {
          trade,
          settings: { ...settings, backend: await usable(settings.backend) },
          policy: known.policy,
        };
        learn({ paths: await start("paths", asked, ({ text, fraction }: Status) => status(text, fraction), signal) });
      });
    return pricingView(known, request, askForPaths);
  },
});
