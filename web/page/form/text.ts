// What the text in a box means as JSON. Text that is no number is kept as text, for the library to refuse by name.

export type Reader = (text: string) => unknown;

export const asText: Reader = (text) => text || undefined;

export const asDate: Reader = (text) => asText(text.trim());

export function asNumber(text: string): unknown {
  const trimmed = text.trim();
  const number = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(trimmed) ? Number(trimmed) : NaN;
  return Number.isFinite(number) ? number : asText(trimmed);
}

/** 0.3, or 30%. */
export function asFraction(text: string): unknown {
  const percent = /%\s*$/.test(text) && asNumber(text.replace("%", ""));
  return typeof percent === "number" ? Number((percent / 100).toPrecision(15)) : asNumber(text);
}

/** Separated by commas or spaces. */
export const asList: Reader = (text) => (text.match(/[^\s,;]+/g) ?? []).map(asNumber);

/** The text that `read` takes for `value`. A value that it cannot give is shown as JSON. */
export function textFor(value: unknown, read: Reader): string {
  if (value === undefined || value === null) return "";
  if (read === asList && Array.isArray(value)) return value.map((entry) => textFor(entry, asNumber)).join(", ");
  return typeof value === "string" && read(value) === value ? value : JSON.stringify(value);
}
