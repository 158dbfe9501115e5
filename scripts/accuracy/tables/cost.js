// The processor time and the memory of whole commands, from start to exit.

import { referenceCase } from "../../../test/support/cases.ts";
import { build, priceInProcess } from "../command.js";
import { check, duration, table } from "../table.js";

const commas = (count) => count.toLocaleString("en");

export const tables = {
  speed: table({
    about: "A whole default a2c price. With --against it takes three times as long",
    seconds: 30,
    columns: ({ against }) => [
      "Trade",
      "Paths",
      "Peak memory",
      "Time",
      ...(against ? ["The other build's time", "Ratio"] : []),
    ],
    cases: ["four-us-stocks", "ten-assets", "rule-falls-short"].map(referenceCase),
    row({ name, trade }, { against }) {
      build();
      const run = (root) => priceInProcess(trade, ["--method", "a2c"], root);
      const { paths, megabytes, seconds } = run(".");
      check(megabytes < 1000, `${name} takes ${megabytes} MB`);
      const cells = [commas(paths), `${megabytes.toFixed(0)} MB`, duration(seconds)];
      if (!against) return cells;
      const other = run(against).seconds;
      return [...cells, duration(other), `${(other / seconds).toFixed(1)}×`];
    },
  }),

  memory: table({
    about: "Peak memory as the number of paths grows",
    seconds: 10,
    columns: ["Paths", "Peak memory"],
    cases: [1e5, 1e7].map((paths) => ({ name: commas(paths), paths })),
    row({ paths }) {
      build();
      const flags = ["--method", "call-rule", "--paths", String(paths)];
      return [`${priceInProcess(referenceCase("paper-symmetric").trade, flags).megabytes.toFixed(0)} MB`];
    },
  }),
};
