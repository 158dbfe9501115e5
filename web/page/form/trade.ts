// The trade's editor: a form, or its JSON. The text is the only copy, so the two cannot differ.

import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import { parseJson } from "../../../files/json.ts";
import { InputError, mismatch, readTrade, whyNotExact } from "../../../pricing/host.ts";
import { change, changeUndoably, inputs } from "../inputs.ts";
import { entriesOf, formatJson } from "../json.ts";
import { reveal } from "../screen.ts";
import { describeAsset, namesOf, withNewAsset, withoutAsset } from "./assets.ts";
import { once } from "./controls.ts";
import { fieldsView, problemView, sectionView } from "./field.ts";
import { Slot } from "./slot.ts";
import { ASSET_FIELDS, CONTRACT_FIELDS, MARKET_FIELDS } from "./trade-fields.ts";

interface Reading {
  text: string;
  /** Undefined if the text is not JSON. */
  value?: unknown;
  /** The trade to price. */
  trade?: unknown;
  problem?: InputError;
}

/** Gives the trade, with the form's "Flat" spelled out where a position is needed. Its faults name the form's fields. */
function checked(value: unknown): unknown {
  const contract = entriesOf(entriesOf(value).contract);
  try {
    const terms = readTrade(value);
    const obstacle =
      terms.dates === "continuous" && whyNotExact("closed-form", terms, {}) && whyNotExact("grid", terms, {});
    if (!obstacle) return value;
    const reason = obstacle.replace(/ \(give .*?\)/, "");
    throw new InputError(`cannot be continuous here. Only the grid prices that, and ${reason}`, "contract.steps");
  } catch (error) {
    const { field, message } = error as InputError;
    if (field === "contract" && message.endsWith("has none"))
      throw mismatch("contract.steps", "a whole number", undefined);
    if (field !== "contract.position" || contract.position !== undefined) throw error;
    return checked({ ...entriesOf(value), contract: { ...contract, position: namesOf(value).map(() => 0) } });
  }
}

let reading: Reading | undefined;

/** The trade as it stands, and its first fault. */
export function currentTrade(): Reading {
  if (reading?.text === inputs.trade) return reading;
  reading = { text: inputs.trade };
  try {
    reading.value = parseJson(inputs.trade, "The JSON");
    reading.trade = checked(reading.value);
  } catch (error) {
    reading.problem = error as InputError;
  }
  return reading;
}

function tradeSlot({ value, problem }: Reading): Slot {
  const write = (trade: unknown, discards?: boolean): void =>
    (discards ? changeUndoably : change)({ trade: formatJson(trade) });
  const { date } = entriesOf(entriesOf(value).market);
  return new Slot({ names: namesOf(value), date, problem }, "", value, write);
}

function assetView(trade: Slot, asset: Slot, index: number): unknown {
  const { names } = trade.form;
  const fields = fieldsView(ASSET_FIELDS, asset);
  const remove = (): void => trade.set(withoutAsset(trade.value, index), true);
  return html`<details class="asset" ?open=${names.length <= 2}>
    <summary><b>${names[index]}</b> <span class="aside">${describeAsset(asset.value)}</span></summary>
    ${problemView(asset, names[index]!)} ${fields}
    ${names.length > 1 ? html`<button type="button" @click=${once(remove)}>Remove ${names[index]}</button>` : ""}
  </details>`;
}

function formView(trade: Slot): unknown {
  const [market, contract] = [trade.field("market"), trade.field("contract")];
  function addAsset(): void {
    trade.set(withNewAsset(trade.value));
    reveal([...document.querySelectorAll(".asset")].at(-1));
  }
  const sections = [
    sectionView("Market", market, [
      market.field("assets").entries.map((asset, i) => assetView(trade, asset, i)),
      html`<button type="button" @click=${addAsset}>Add an asset</button>`,
      fieldsView(MARKET_FIELDS, market),
    ]),
    sectionView("Contract", contract, fieldsView(CONTRACT_FIELDS, contract)),
  ];
  return html`<div>${problemView(trade, "")} ${sections}</div>`;
}

function jsonView({ text, problem }: Reading): unknown {
  const edit = ({ target }: Event): void => change({ trade: (target as HTMLTextAreaElement).value, editor: "json" });
  return html`<div>
    <textarea
      aria-label="Trade"
      aria-invalid=${problem !== undefined}
      aria-describedby="problem"
      rows="16"
      wrap="off"
      spellcheck="false"
      .value=${live(text)}
      @input=${edit}
    ></textarea>
    ${problem ? html`<p class="problem" id="problem">${problem.message}.</p>` : ""}
  </div>`;
}

/** Text that is not JSON has no form, so it is shown as text until it is mended. */
export function tradeEditor(): unknown {
  const trade = currentTrade();
  const isJson = trade.value !== undefined;
  const editor = isJson && inputs.editor !== "json" ? "form" : "json";
  const buttons = Object.entries({ form: "Form", json: "JSON" }).map(
    ([name, title]) =>
      html`<button
        type="button"
        aria-pressed=${name === editor}
        aria-disabled=${name === "form" && !isJson}
        @click=${() => change({ editor: name })}
      >
        ${title}
      </button>`,
  );
  return html`<div class="toggle" role="group" aria-label="Editor">${buttons}</div>
    ${editor === "form" ? formView(tradeSlot(trade)) : jsonView(trade)}`;
}
