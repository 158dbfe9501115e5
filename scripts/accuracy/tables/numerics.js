// Single ops' errors, what quasi-random shocks gain, how often intervals hold the truth, and what a GPU's training settings learn.

import { audit } from "../../../audit/index.ts";
import { Random } from "../../../engine/index.ts";
import { intervalOf, readTrade } from "../../../pricing/host.ts";
import { changesFor, gridCandidate, Job, Model, runGrid } from "../../../pricing/internals.ts";
import { valueOf } from "../../../pricing/simulation/estimator.ts";
import { findAdapter } from "../../../test/support/adapter.ts";
import { baseTrade, referenceCase } from "../../../test/support/cases.ts";
import { check, mapInTurn, named, ONE_THREAD, percent, table, timedPrice } from "../table.js";

const heston = { meanReversion: 2, longRunVolatility: 0.25, volOfVol: 0.5, correlation: -0.6 };
const [rule, optimal, constant] = [{ method: "call-rule" }, { method: "grid", simulate: true }, { method: "constant" }];
const using = (options) => (entry) => ({ ...entry, options });

const oneAsset = (volatility, account) => ({
  name: `σ = ${volatility}, account ${account}`.replace("-", "−"),
  trade: baseTrade({ asset: { volatility }, contract: { account } }),
});

/** Each row shows the worst of these checks of the audit, which have one limit. */
const OPS = [
  ["add", "sub", "mul"],
  ["div"],
  ["sqrt"],
  ["exp, |x| ≤ 1"],
  ["exp", "expm1"],
  ["sigmoid", "softplus"],
  ["log", "sinPi"],
  ["log1p"],
  ["sin", "cos"],
  ["tanh", "millsRatio", "normalQuantile"],
  ["erf"],
  ["normalCdf, |x| ≤ 2"],
  ["normalCdf"],
  ["pow, |x| ≤ 4"],
  ["pow"],
  ["matmul 9×260×67"],
  ["softmax of [3, 301], axis 1"],
];

async function measureOps(options) {
  const adapter = findAdapter();
  const devices = [
    ["`wasm`", ONE_THREAD],
    ["`wasm`, strict", { ...ONE_THREAD, strict: true }],
    ...(adapter ? [["`webgpu`", { backend: "webgpu" }]] : []),
  ];
  const reports = await mapInTurn(devices, ([, device]) => audit({ ...device, sections: ["primitives", "kernels"] }));
  for (const { passed, devices } of reports) check(passed, `the audit of ${devices[0].adapter} failed`);
  const rows = await table({
    columns: ["Operation", ...devices.map(([title]) => title), "Limit"],
    cases: OPS.map((names) => ({ names, name: names.join(", ").replace(/\|x\| ≤ (\d)/, "from −$1 to $1") })),
    row({ names }) {
      const found = reports.map(({ checks }) => names.map((name) => checks.find((entry) => entry.name === name)));
      const worst = found.map((checks) => Math.max(...checks.map(({ measured }) => measured)));
      return [...worst.map((ulps) => ulps.toFixed(ulps < 10 ? 1 : 0)), found[0][0].limit];
    },
  }).measure(options);
  return adapter ? `${rows}\n\nThe WebGPU adapter is ${adapter}.` : rows;
}

export const tables = {
  ops: { about: "The largest error of each op, on each back end", seconds: 30, measure: measureOps },

  quasi: table({
    about: "The variance that quasi-random shocks save",
    seconds: 30,
    columns: ["Case", "Strategy", "Variance falls by"],
    cases: [
      ...named(/^(one-asset-32-steps|two-assets-daily|rule-falls-short|four-us-stocks|ten-assets)$/).map(using(rule)),
      ...["american", "cost"].map(referenceCase).map(using(optimal)),
      { ...referenceCase("simultaneous+0.4"), options: constant },
      { name: "one Heston asset", trade: baseTrade({ asset: { heston } }), options: constant },
      { name: "an account of −150", trade: baseTrade({ contract: { account: -150 } }), options: rule },
      { name: "no variance reduction", trade: baseTrade(), options: { ...rule, varianceReduction: false } },
    ],
    async row({ trade, options }) {
      const [independent, quasi] = await mapInTurn([false, true], async (quasiRandom) => {
        const results = await mapInTurn([1, 2, 3, 4], (seed) =>
          timedPrice(trade, { ...options, seed, quasiRandom, paths: 2 ** 15 }),
        );
        return results.reduce((sum, { standardError }) => sum + standardError ** 2, 0);
      });
      return [options.method, (independent / quasi).toPrecision(2)];
    },
  }),

  // Each strategy is optimal, so its value is the grid's price. Sound intervals cover under 88 of 100 once in 700.
  coverage: table({
    about: "How often a 95% interval holds the grid's price",
    seconds: 150,
    columns: ["Case", "2,048 paths", "16,384 paths", "Tolerance", "At that tolerance"],
    cases: [
      { ...oneAsset(0.3, 0), tolerance: 5e-5 },
      { ...oneAsset(1.5, 0), tolerance: 1.5e-3 },
      { ...oneAsset(0.3, -80), tolerance: 1e-3 },
      { ...oneAsset(0.3, -150), tolerance: 4e-3 },
      { ...oneAsset(0.6, -400), tolerance: 7e-3 },
      { ...referenceCase("rule-falls-short"), tolerance: 1e-3 },
      { ...referenceCase("hard-far-out"), tolerance: 3e-3 },
    ],
    row: ({ name, trade, tolerance }) =>
      Job.run(trade, ONE_THREAD, async (job) => {
        const { price: exact, strategy } = await runGrid(job, { strategy: true });
        const candidates = [gridCandidate(strategy)];
        const counts = await mapInTurn([{ paths: 2048 }, { paths: 16_384 }, { tolerance }], async (sampling) => {
          let covered = 0;
          for (let seed = 1; seed <= 100; seed++) {
            const { values, independent } = await valueOf(job, candidates, {
              ...sampling,
              random: Random.fromSeed(seed),
            });
            const [low, high] = intervalOf(values[0], independent);
            if (low <= exact && exact <= high) covered++;
          }
          check(covered >= 88, `only ${covered} intervals hold the price of "${name}"`);
          return covered;
        });
        return [counts[0], counts[1], percent(tolerance), counts[2]];
      }),
  }),

  // On wasm, since the settings and not the device decide what is learned.
  wide: table({
    about: "a2c with a GPU's training settings",
    seconds: 90,
    columns: ["Trade", "Batch", "Error"],
    cases: named(/^(rule-falls-short|four-us-stocks)$/),
    async row({ name, trade, optimum, callRule }) {
      const settings = changesFor("a2c", new Model(readTrade(trade)), true, {});
      const { price } = await timedPrice(trade, { method: "a2c", tolerance: 3e-4, ...settings });
      const error = price / (optimum ?? callRule) - 1;
      check(error >= -1.5e-3, `a2c with a GPU's settings is ${percent(error)} off on ${name}`);
      return [settings.batchSize, percent(error)];
    },
  }),
};
