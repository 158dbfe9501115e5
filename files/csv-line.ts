/** A spreadsheet runs text that starts like a formula. Where it splits at semicolons or tabs, a cell starts there too. */
function defuse(text: string): string {
  const isFormula = (part: string): boolean => /^[\s"]*[=+\-@＝＋－＠]/.test(part) && !Number.isFinite(Number(part));
  return text.replace(/[^;\t\r\n]+/g, (part) => (isFormula(part) ? `'${part}` : part));
}

/** One line of comma-separated values, with its line end. `undefined` is an empty cell. */
export function csvLine(cells: readonly (string | number | boolean | undefined)[]): string {
  const texts = cells.map((cell) => (typeof cell === "string" ? defuse(cell) : String(cell ?? "")));
  return `${texts.map((text) => (/[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text)).join(",")}\n`;
}
