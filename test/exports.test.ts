// Every name here is a promise to users: add to these lists, and never take from them.

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { COMPARE_CHECKS, METHODS, PRICE_CHECKS, TRAIN_CHECKS } from "../pricing/api/options.ts";
import { ROOT } from "./support/cli.ts";

const words = (text) => text.trim().split(/\s+/).sort();

const EXPORTS = {
  pricing: {
    values: "InputError compare estimate loadPolicy price savePolicy scenarios train",
    types: `Asset AssetHistory CompareOptions Comparison Contract ContractModel ContractView EstimateOptions EstimatedMarket
      Features Greeks Heston Market MarketModel MarketStep Method Payoff
      Policy PriceOptions PriceResult Progress Scenario ScenarioOptions ScenarioResult
      Strategy StrategyValue Trade TrainOptions TrainResult View`,
  },
  engine: {
    values: `Random concat constant evaluate grad iota openDevice readTensors scan seedWords stack tensor updatesOf variable variablesOf`,
    types: `BackendName CompileOptions DType Device DeviceInfo DeviceOptions DeviceStats KernelTime Operand Program Shape SharedVariables
      StoredTensor StoredTensors Tensor Tensors Update Values`,
  },
  rl: {
    values: "a2c adam deepHedging initAdam initMlp mlp pg reinforce train variablesOf",
    types: `A2cSettings Activation Checkpoint DeepHedgingSettings Environment Learner Move Observation PgSettings
      ReinforceSettings TrainingOptions TrainingProgress`,
  },
  audit: {
    values: "audit auditFunction auditTrade",
    types: "AuditOptions AuditReport Check ErrorBudget FunctionAuditOptions TradeAuditOptions",
  },
  bench: { values: "benchmark", types: "Kernel Measurement" },
};

for (const [folder, { values, types }] of Object.entries(EXPORTS)) {
  test(`${folder} exports what it has promised, and no more`, async () => {
    const entry = new URL(`../${folder}/index.ts`, import.meta.url);
    assert.equal(Object.keys(await import(entry.href)).sort(), words(values));
    const sources = folder === "engine" ? [entry, new URL("api.ts", entry)] : [entry];
    const text = sources.map((source) => readFileSync(source, "utf8")).join("");
    const lists = [...text.matchAll(/\{([^}]*)\}/g)].map(([, names]) => names);
    assert.equal(words(lists.join(" ").replace(/\btype\b|,/g, " ")), words(`${values} ${types}`));
  });
}

test("safetensors exports what it has promised, and no more", async () => {
  assert.equal(Object.keys(await import("../engine/safetensors.ts")).sort(), ["loadTensors", "saveTensors"]);
});

for (const backend of ["wasm", "webgpu"]) {
  test(`engine/${backend} exports the same as the engine, and refuses the options of other back ends`, async () => {
    const entry = await import(`../engine/only-${backend}.ts`);
    assert.equal(Object.keys(entry).sort(), words(EXPORTS.engine.values));
    for (const options of [{ backend: "reference" }, { check: true }]) {
      assert.match(await entry.openDevice(options).catch(String), "Use passport-options/engine");
    }
  });
}

test("the methods and options are those promised", () => {
  const shared = `backend threads strict gpuDevice device seed paths tolerance varianceReduction quasiRandom market payoff contract signal
    onProgress preset features rewards spread hidden activation iterations batchSize learningRate criticLearningRate
    anneal entropy barrier lambda normaliseAdvantages points innerPaths epochs loss trainingPaths lookAhead
    scatter mostIterations`;
  const forPrice =
    "method policy strategy simulate upperBound width seconds greeks boundPaths boundNodes boundIterations";
  assert.equal(Object.keys(PRICE_CHECKS).sort(), words(`${shared} ${forPrice}`));
  assert.equal(Object.keys(TRAIN_CHECKS).sort(), words(`${shared} method resume onCheckpoint`));
  assert.equal(Object.keys(COMPARE_CHECKS).sort(), words(`${shared} methods policy strategy`));
  assert.equal(
    METHODS.toSorted(),
    words("auto closed-form grid call-rule a2c pg reinforce deep-hedging constant random"),
  );
});

test("the main entry bundles for a browser in under 119 kB, with no third-party code", () => {
  const options = { entryPoints: ["pricing/index.ts"], absWorkingDir: ROOT, format: "esm", minify: true };
  const { outputFiles, metafile } = buildSync({ ...options, bundle: true, write: false, metafile: true });
  const bytes = gzipSync(outputFiles[0].contents).length;
  assert.ok(bytes < 119_000, `${bytes} bytes`);
  assert.equal(
    Object.keys(metafile.inputs).filter((file) => file.includes("node_modules")),
    [],
  );
});

test.run();
