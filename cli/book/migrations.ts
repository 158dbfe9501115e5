// The earlier formats of a book's results, and how a row of one becomes a row of the next. Nothing here changes once
// it is released: it describes files that users have.

/** A row's cells, by column. A column that it lacks counts as empty. */
type StoredRow = Record<string, string>;

// prettier-ignore
const FORMAT_1 = [
  "id", "price", "standardError", "intervalLow", "intervalHigh", "kind", "position", "method",
  "upperBound", "upperBoundError", "delta", "deltaError", "vega", "vegaError", "accountDelta", "accountDeltaError",
  "error", "notes", "backend", "strict", "seed", "paths", "version", "settings", "inputs", "format",
];
const FORMAT_2 = [...FORMAT_1, "bracketLow", "bracketHigh", "hedge", "hedgeError"];
const FORMAT_3 = [...FORMAT_2, "exercise", "quantity"];
const FURTHER_GREEKS = ["theta", "rho", "hedgeGamma", "gamma", "correlation", "vegaByPillar"];
const FORMAT_4 = [...FORMAT_3, ...FURTHER_GREEKS.flatMap((name) => [name, `${name}Error`])];

/** The columns of each. */
export const OLD_FORMATS = { 1: FORMAT_1, 2: FORMAT_2, 3: FORMAT_3, 4: FORMAT_4 };

/** All that could be said of how a row's contract was read, until format 5. */
const INPUT_NOTES = [
  "The position is outside its limits. It is priced as it is, and held to the end.",
  "The position is outside its limits. It is priced as it is, and moved inside them on the first trading date.",
  "Steps count from today, so the holder trades today. For a live trade, give dates or a schedule.",
];

/**
 * Format 5 puts those notes first, and repeats them in a column of their own. It also has a kind for a grid price that
 * missed its tolerance, which before had only a note.
 */
function toFormat5(row: StoredRow): StoredRow {
  const { notes = "" } = row;
  const isApproximate = row.kind === "exact" && notes.includes("The grid missed its tolerance");
  const inputNotes = INPUT_NOTES.filter((note) => notes.includes(note)).join(" ");
  const others = notes.replace(inputNotes, "").replace("  ", " ").trim();
  return { ...row, ...(isApproximate && { kind: "approximate" }), inputNotes, notes: `${inputNotes} ${others}`.trim() };
}

/** A row of any format, in the present one. Formats 2 to 4 only added columns. */
export function migrate(row: StoredRow): StoredRow {
  return Number(row.format) < 5 ? toFormat5(row) : row;
}
