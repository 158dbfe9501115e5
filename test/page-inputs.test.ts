// The parts of the browser page that need no browser.

import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CASES } from "../bench/suite.ts";
import { readTrade, TRADE_FIELDS } from "../pricing/host.ts";
import { DEFAULT_SETTINGS, hashOf, inputsOf } from "../web/page/address.ts";
import { explain } from "../web/page/backends.ts";
import { meaningOf, QUICK_CASES } from "../web/page/benchmark/cases.ts";
import { pairsOf, verdictOf } from "../web/page/benchmark/verdict.ts";
import { withEstimate, withNewAsset, withoutAsset } from "../web/page/form/assets.ts";
import { asFraction, asList, asNumber } from "../web/page/form/text.ts";
import { ASSET_FIELDS, CONTRACT_FIELDS, MARKET_FIELDS } from "../web/page/form/trade-fields.ts";
import { formatJson } from "../web/page/json.ts";

const inside = ({ fields = [], variants = [] }) => [...fields, ...variants.flatMap((variant) => variant.fields ?? [])];
const ownFields = (fields) => fields.flatMap((field) => (field.key ? [field] : inside(field)));
const innerFields = (fields, key) => inside(ownFields(fields).find((field) => field.key === key));

test("the form has a row for every field of a trade", () => {
  const keysOf = (fields) => ownFields(fields).map(({ key }) => key);
  const shown = {
    trade: ["market", "contract"],
    market: ["assets", ...keysOf(MARKET_FIELDS)],
    "market.assets[]": keysOf(ASSET_FIELDS),
    "market.assets[].heston": keysOf(innerFields(ASSET_FIELDS, "heston")),
    contract: keysOf(CONTRACT_FIELDS),
    "contract.schedule": keysOf(innerFields(CONTRACT_FIELDS, "schedule")),
  };
  for (const [part, keys] of Object.entries(TRADE_FIELDS)) assert.equal(new Set(shown[part]), new Set(keys), part);
});

test("text that is not plainly a number stays text, for the library to refuse", () => {
  const texts = ["1e3", " -.5 ", "", "38,500", "0x10", "1e999", "1 000", "30%"];
  assert.equal(texts.map(asNumber), [1000, -0.5, undefined, "38,500", "0x10", "1e999", "1 000", "30%"]);
  assert.equal(["30%", "1.1 %", "0.3", "%", "3%%"].map(asFraction), [0.3, 0.011, 0.3, "%", "3%%"]);
  assert.equal(asList("0, 0.5 2027-03-09,"), [0, 0.5, "2027-03-09"]);
});

test("any JSON, and any settings, come back from the address", () => {
  const settings = { ...DEFAULT_SETTINGS, method: "pg", greeks: "all", upperBound: false, seed: 7, paths: "many" };
  const property = fc.property(fc.json({ maxDepth: 4 }), (json) => {
    const view = { tab: "audit", editor: "json", cases: "matmul", shader: json, size: "64", tile: undefined };
    const inputs = { ...view, trade: formatJson(JSON.parse(json)), settings };
    assert.is(JSON.stringify(JSON.parse(inputs.trade)), JSON.stringify(JSON.parse(json)));
    assert.equal(inputsOf(new URL(`http://127.0.0.1/${hashOf(inputs)}`).hash, {}), inputs);
  });
  fc.assert(property, { seed: 1 });
});

// prettier-ignore
const THREE = {
  market: {
    assets: ["A", "B", "C"].map((name, i) => ({ name, spot: 1 + i, volatility: 0.2, dividendYield: i / 100 })),
    correlation: [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]],
  },
  contract: { maturity: 1, steps: 4, limits: [[-1, 1], [-2, 2], [-3, 3]], position: [0, 0, 3] },
};

test("correlations, limits and the position follow their assets", () => {
  const { market, contract } = withNewAsset(withoutAsset(THREE, 1));
  assert.is(JSON.stringify(market.correlation), "[[1,0.2,0],[0.2,1,0],[0,0,1]]");
  assert.is(JSON.stringify([contract.limits, contract.position]), "[[[-1,1],[-3,3],[-1,1]],[0,3,0]]");
  assert.is(readTrade({ market, contract }).assets.length, 3);
});

test("an estimated market keeps each asset's own terms, by name, and says what it could not", () => {
  const assets = ["C", "D"].map((name) => ({ name, spot: 50, volatility: 0.4 }));
  const { trade, notes } = withEstimate(THREE, { assets, correlation: 0.5 });
  assert.equal(trade.market, { assets: [{ ...assets[0], dividendYield: 0.02 }, assets[1]], correlation: 0.5 });
  assert.is(JSON.stringify([trade.contract.limits, trade.contract.position]), "[[[-3,3],[-1,1]],[3,0]]");
  assert.equal(notes, ["Removed the assets that the history lacks: A, B.", "Check the limits and the position of D."]);
});

test("a hardware adapter is chosen by itself", () => {
  const webgpu = { backend: "webgpu", adapter: "a graphics card", software: false, threads: 1, strict: false };
  assert.is(
    explain("auto", { webgpu, wasm: "not asked" }, false),
    "Using WebGPU on a graphics card. Pricing leaves small work to WebAssembly.",
  );
});

test("every case of the benchmark is explained", () => {
  const names = CASES.map(({ name }) => name);
  assert.equal(
    names.filter((name) => !meaningOf(name)),
    [],
  );
  assert.equal(
    QUICK_CASES.filter((name) => !names.includes(name)),
    [],
  );
});

test("the benchmark's verdict is the geometric mean, and credits only a real GPU", () => {
  const verdict = (software) =>
    verdictOf(
      pairsOf([
        { name: "small", backend: "wasm", milliseconds: 1 },
        { name: "small", backend: "webgpu", milliseconds: 2, software },
        { name: "large", backend: "wasm", milliseconds: 320 },
        { name: "large", backend: "webgpu", milliseconds: 10, software },
      ]),
    );
  assert.is(verdict(false).headline, "The GPU is 4× faster than WebAssembly");
  assert.match(verdict(false).meaning, "2 cases, from 2× slower on small to 32× faster on large");
  assert.is(verdict(true).headline, "No GPU was measured");
});

test.run();
