// The controls that a field can have.

import { html, nothing } from "lit-html";
import { live } from "lit-html/directives/live.js";
import { ref } from "lit-html/directives/ref.js";
import { entriesOf, isSame, listOf } from "../json.ts";
import type { Control } from "./field.ts";
import { Slot } from "./slot.ts";
import { asFraction, asNumber, type Reader, textFor } from "./text.ts";

/** Longer lists and larger matrices are edited as JSON. */
const MOST = { entries: 100, correlatedAssets: 12 };

/** For a button that removes something, and so brings another's button under the pointer: a double click counts once. */
export const once = (action: () => void) => (event: MouseEvent) => event.detail < 2 && action();

/** `placeholder` says what a blank box means. */
export function box(read: Reader, placeholder = ""): Control {
  return (slot, label) => {
    if (slot.form.problem?.field === slot.path) slot.form.faultyBox = label;
    // Text that already means the value is left as typed, so that "0." and "30%" survive.
    function keepInStep(element?: Element): void {
      const input = element as HTMLInputElement | undefined;
      if (input && !isSame(read(input.value) ?? null, slot.value ?? null)) input.value = textFor(slot.value, read);
    }
    return html`<input
      aria-label=${label}
      aria-invalid=${slot.hasProblem}
      aria-describedby=${slot.hasProblem ? "problem" : nothing}
      placeholder=${placeholder}
      autocomplete="off"
      spellcheck="false"
      ${ref(keepInStep)}
      @input=${({ target }: Event) => slot.set(read((target as HTMLInputElement).value))}
    />`;
  };
}

/** The first choice is the default. A value that is none of them is listed too, and so is not lost. */
export function menu(choices: readonly (readonly [value: unknown, title: string])[]): Control {
  return (slot, label) => {
    const value = slot.value === undefined ? choices[0]![0] : slot.value;
    const all = choices.some(([known]) => known === value) ? choices : [...choices, [value, JSON.stringify(value)]];
    const choose = ({ target }: Event): void => slot.set(all[(target as HTMLSelectElement).selectedIndex]![0]);
    return html`<select aria-label=${label} aria-invalid=${slot.hasProblem} @change=${choose}>
      ${all.map(([choice, title]) => html`<option .selected=${live(choice === value)}>${title}</option>`)}
    </select>`;
  };
}

const number = box(asNumber);

/** `[min, max]`. Editing one end of a pair that was left out keeps the other end's default. */
export function range(fallback: readonly number[]): Control {
  return ({ form, path, value, set }, label) => {
    const pair = new Slot(form, path, value ?? fallback, set);
    return html`${number(pair.entry(0), `${label}, least`)} to ${number(pair.entry(1), `${label}, most`)}`;
  };
}

/** A list with an entry for each asset. */
export function byAsset(control: Control): Control {
  return (slot, label) => {
    const rows = slot.form.names.map(
      (name, i) =>
        html`<span>${name}</span>
          <div class="control">${control(slot.entry(i), `${label} of ${name}`)}</div>`,
    );
    return html`<div class="by-asset">${rows}</div>`;
  };
}

const inJsonOnly = (what: string): unknown => html`<p class="help">Edit ${what} in the JSON.</p>`;

/** A list of entries with a time each. `boxes` are an entry's other fields, with their placeholders. */
function timedList(noun: string, help: string, boxes: Record<string, [Reader, string]>): Control {
  return (slot, label) => {
    const list = listOf(slot.value);
    if (list.length > MOST.entries) return inJsonOnly(`its ${list.length} ${noun}s`);
    const { time, ...last } = entriesOf(list.at(-1));
    const add = (): void => slot.set([...list, { time: typeof time === "number" ? time + 1 : undefined, ...last }]);
    const rows = slot.entries.map((entry, i) => {
      const name = `${label}, ${noun} ${i + 1}`;
      return html`<div class="control">
        ${box(asNumber, "years, or a date")(entry.field("time"), `${name}, time`)}
        ${Object.entries(boxes).map(([key, kind]) => box(...kind)(entry.field(key), `${name}, ${key}`))}
        <button type="button" aria-label="Remove ${name}" @click=${once(() => slot.set(list.toSpliced(i, 1), true))}>
          ×
        </button>
      </div>`;
    });
    return html`<div class="pillars">
      <p class="help">${help}</p>
      ${rows}<button type="button" @click=${add}>Add a ${noun}</button>
    </div>`;
  };
}

export const pillars = timedList(
  "pillar",
  "Each pillar is a time, in years or as a date, and the average from today until then.",
  { value: [asFraction, ""] },
);

export const dividends = timedList(
  "dividend",
  "Each has its ex-date, and either a fraction of the spot or an amount.",
  {
    fraction: [asFraction, "fraction"],
    amount: [asNumber, "amount"],
  },
);

/** A correlation matrix. Editing an entry edits its mirror image too. */
export const matrix: Control = (slot, label) => {
  const { form, path } = slot;
  const { names } = form;
  if (names.length > MOST.correlatedAssets) return inJsonOnly(`a matrix of ${names.length} assets`);
  function cell(i: number, j: number): unknown {
    function set(value: unknown): void {
      const rows = names.map((_, row) => [...listOf(slot.entry(row).value)]);
      rows[i]![j] = rows[j]![i] = value;
      slot.set(Object.assign([...listOf(slot.value)], rows));
    }
    const entry = new Slot(form, `${path}[${i}][${j}]`, slot.entry(i).entry(j).value, set);
    return html`<td>${box(asFraction)(entry, `${label} of ${names[i]} and ${names[j]}`)}</td>`;
  }
  const rows = names.map(
    (name, i) =>
      html`<tr>
        <th scope="row">${name}</th>
        ${names.map((_, j) => cell(i, j))}
      </tr>`,
  );
  return html`<div class="matrix scrolls">
    <table>
      <tr>
        <td></td>
        ${names.map((name) => html`<th scope="col">${name}</th>`)}
      </tr>
      ${rows}
    </table>
  </div>`;
};
