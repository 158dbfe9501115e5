// JSON values that have not been checked, as a user's trade is while it is being typed.

export type Entries = Record<string, unknown>;

export function isObject(value: unknown): value is Entries {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export const entriesOf = (value: unknown): Entries => (isObject(value) ? value : {});
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Whether two values are equal, whatever the order of their keys. */
export function isSame(a: unknown, b: unknown): boolean {
  const sorted = (_: string, value: unknown): unknown =>
    isObject(value) ? Object.fromEntries(Object.entries(value).sort(([p], [q]) => (p < q ? -1 : 1))) : value;
  return JSON.stringify(a, sorted) === JSON.stringify(b, sorted);
}

/** In characters: what fits in the editor. */
const WIDTH = 56;

/** Indented, except that a list of numbers, or any small part, stays on one line. */
export function formatJson(value: unknown, indent = ""): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value ?? null);
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const parts = isList
    ? value.map((entry) => formatJson(entry, inner))
    : Object.entries(value)
        .filter(([, entry]) => entry !== undefined)
        .map(([key, entry]) => `${JSON.stringify(key)}: ${formatJson(entry, inner)}`);
  if (parts.length === 0) return isList ? "[]" : "{}";
  const line = isList ? `[${parts.join(", ")}]` : `{ ${parts.join(", ")} }`;
  const fits = indent !== "" && indent.length + line.length <= WIDTH && !line.includes("\n");
  if (fits || (isList && value.every((entry) => typeof entry === "number"))) return line;
  return `${isList ? "[" : "{"}\n${parts.map((part) => inner + part).join(",\n")}\n${indent}${isList ? "]" : "}"}`;
}
