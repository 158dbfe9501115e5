// Draws a table of fields: each with its label, its control, a line of help, and any fault that the library finds in it.

import { html } from "lit-html";
import { live } from "lit-html/directives/live.js";
import type { Slot } from "./slot.ts";

/** `label` names it for a screen reader. */
export type Control = (slot: Slot, label: string) => unknown;

/** One shape that a field's value may take, such as a number or a curve. */
export interface Variant {
  title: string;
  /** Without it, the variant takes any value that no other matches. */
  matches?: (value: unknown) => boolean;
  /** The value on changing to this variant. */
  convert(slot: Slot): unknown;
  /** Beside the menu of variants. */
  control?: Control;
  /** Below the line of help. */
  details?: Control;
  fields?: readonly Field[];
}

export interface Field {
  /** Without one, the field's variants choose among keys of the object itself. */
  key?: string;
  label: string;
  help: string;
  control?: Control;
  variants?: readonly Variant[];
  /** Of an object that is its value. */
  fields?: readonly Field[];
}

/** The fault, if it is in `slot` and nothing inside has shown it. So draw the inside first. */
export function problemView(slot: Slot, label: string): unknown {
  const { form, path } = slot;
  if (form.isShown || !slot.hasProblem) return "";
  form.isShown = true;
  const { field, message } = form.problem!;
  const name = field === path ? label : form.faultyBox;
  const text = name === undefined ? message : name + message.slice(field!.length);
  return html`<p class="problem" id="problem">${text}.</p>`;
}

/** A value that fits no variant gets one of its own, so that the menu shows it. */
function variantOf(variants: readonly Variant[], value: unknown): Variant {
  const known = variants.find(({ matches }) => matches?.(value)) ?? variants.find(({ matches }) => !matches);
  return known ?? { title: JSON.stringify(value), convert: () => value };
}

function variantMenu(slot: Slot, label: string, known: readonly Variant[], current: Variant): unknown {
  const variants = known.includes(current) ? known : [...known, current];
  const choose = ({ target }: Event): void =>
    slot.set(variants[(target as HTMLSelectElement).selectedIndex]!.convert(slot), true);
  return html`<select
    aria-label=${variants.some(({ control }) => control) ? `Kind of ${label.toLowerCase()}` : label}
    @change=${choose}
  >
    ${variants.map((variant) => html`<option .selected=${live(variant === current)}>${variant.title}</option>`)}
  </select>`;
}

/** A label's click goes to the first control of its field. */
function focusControl({ currentTarget }: Event): void {
  (currentTarget as Element).parentElement!.querySelector<HTMLElement>("input, select")?.focus();
}

function fieldView({ key, label, help, control, variants, fields }: Field, parent: Slot): unknown {
  const slot = key === undefined ? parent : parent.field(key);
  const variant = variants && variantOf(variants, slot.value);
  const innerFields = fields ?? variant?.fields ?? [];
  const inner = innerFields.length > 0 && fieldsView(innerFields, slot);
  return html`<div class="field" role="group" aria-label=${help}>
      <span class="label" @click=${focusControl}>${label}</span>
      <div class="control">
        ${(control ?? variant?.control)?.(slot, label)} ${variant && variantMenu(slot, label, variants, variant)}
      </div>
      <p class="help">${help}</p>
      ${variant?.details?.(slot, label)} ${key ? problemView(slot, label) : ""}
    </div>
    ${inner ? html`<div class="inner">${inner}</div>` : ""}`;
}

export function fieldsView(fields: readonly Field[], slot: Slot): unknown {
  return fields.map((field) => fieldView(field, slot));
}

/** `content` is already drawn, so a fault that is left belongs to the object itself. */
export function sectionView(title: string, slot: Slot, content: unknown): unknown {
  return html`<fieldset>
    <legend>${title}</legend>
    ${problemView(slot, title)} ${content}
  </fieldset>`;
}
