import { stringify } from "csv-stringify/sync";

/** A spreadsheet runs text that starts like a formula. Where it splits at semicolons or tabs, a cell starts there too. */
function defuse(text: string): string {
  const isFormula = (part: string): boolean => /^[\s"]*[=+\-@＝＋－＠]/.test(part) && !Number.isFinite(Number(part));
  return text.replace(/[^;\t\r\n]+/g, (part) => (isFormula(part) ? `'${part}` : part));
}

/** One line of comma-separated values, with its line end. `undefined` is an empty cell. */
export function csvLine(cells: readonly (string | number | boolean | undefined)[]): string {
  return stringify([cells], { cast: { string: defuse, boolean: String }, quoted_match: /[;\t\r]|^\s|\s$/ });
}
