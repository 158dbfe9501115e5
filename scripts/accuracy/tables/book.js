// A book's processor time and memory as it grows. The methods are cheap, so that the book's own cost shows.

import { writeFileSync } from "node:fs";
import { build, inScratchFolder, runInProcess } from "../command.js";
import { check, duration, table } from "../table.js";

const MARKET = { assets: [{ name: "A", spot: 100, volatility: 0.3 }] };
const METHODS = [
  { method: "Closed form", sizes: [2000, 20_000, 200_000], steps: "continuous", flags: [] },
  { method: "Call rule", sizes: [500, 5000], steps: 12, flags: ["--method", "call-rule", "--paths", "1024"] },
];

/** Each row has a strike of its own, so none shares its price. */
function sheetOf(size, steps) {
  const rows = Array.from({ length: size }, (_, i) => `t${i},A,1,${steps},${(20 * i) / size},${(i % 7) - 2}\n`);
  return `id,assets,maturity,steps,strike,quantity\n${rows.join("")}`;
}

export const tables = {
  book: table({
    about: "A book's time and memory, to 200,000 trades",
    seconds: 90,
    columns: ["Book", "Time", "For each trade", "Peak memory", "Time to resume a finished file"],
    cases: METHODS.flatMap(({ method, sizes, ...rest }) =>
      sizes.map((size) => ({ name: `${method}, ${size.toLocaleString("en")} trades`, size, ...rest })),
    ),
    row({ name, size, steps, flags }) {
      build();
      const [first, second] = inScratchFolder((path) => {
        writeFileSync(path("market.json"), JSON.stringify(MARKET));
        writeFileSync(path("trades.csv"), sheetOf(size, steps));
        const files = [path("trades.csv"), "--market", path("market.json"), "--out", path("results.csv")];
        const run = () => runInProcess(["book", ...files, "--quiet", ...flags]);
        return [run(), run()];
      });
      check(first.priced === size && second.reused === size, `${name}: not every trade was priced once`);
      const each = `${((1000 * first.seconds) / size).toFixed(2)} ms`;
      return [duration(first.seconds), each, `${first.megabytes.toFixed(0)} MB`, duration(second.seconds)];
    },
  }),
};
