import { suite } from "uvu";
import * as assert from "uvu/assert";
import { loadPolicy, price, savePolicy, train } from "../pricing/index.ts";
import { assertAgrees, assertRejects } from "./support/assert.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";
import { sharedDevices } from "./support/devices.ts";
import { headerOf, resealed, withMetadata } from "./support/policy-file.ts";
import { readStored } from "./support/stored.ts";

const test = suite("policy");
const deviceFor = sharedDevices(test);
const { trade } = referenceCase("paper-symmetric");
const brief = async (options) => ({ iterations: 100, paths: 4096, device: await deviceFor("wasm"), ...options });

test("a policy file is safetensors that describes itself, and loads to the same policy and price", async () => {
  const { policy, price: trained } = await train(trade, await brief({ seed: 7 }));
  const bytes = savePolicy(policy);
  const { length, header } = headerOf(bytes);
  const { formatVersion, features, preset, seed } = header.__metadata__;
  assert.equal([formatVersion, features, preset, seed], ["4", "standard", "tuned", "7"]);
  assert.equal(JSON.parse(header.__metadata__.trade), trade);
  const { dtype, shape, data_offsets: offsets } = header["actor.1.bias"];
  assert.equal([dtype, shape], ["F32", [16]]);
  assert.is(Buffer.from(bytes).readFloatLE(8 + length + offsets[0]), policy.tensors["actor.1.bias"].values[0]);
  assert.equal(loadPolicy(bytes), policy);
  assert.is((await price(trade, await brief({ policy: bytes, seed: 7, iterations: undefined }))).price, trained);
});

test("a policy carries over to other spots, volatilities and accounts", async () => {
  const { policy } = await train(trade, await brief());
  const assets = [
    { spot: 50, volatility: 0.3 },
    { spot: 62, volatility: 0.25 },
  ];
  const moved = { market: { ...trade.market, assets }, contract: { ...trade.contract, account: -4 } };
  const exact = (await price(moved)).price;
  assertAgrees(await price(moved, { policy, device: await deviceFor("wasm") }), exact, 2e-3 * exact);
});

test("a policy that does not fit, or is damaged, is refused with the cause", async () => {
  const bytes = savePolicy((await train(trade, await brief({ iterations: 1 }))).policy);
  const flipped = bytes.map((byte, i) => (i === bytes.length - 9 ? byte ^ 1 : byte));
  const threeAssets = { ...trade, market: { assets: Array(3).fill(trade.market.assets[0]) } };
  const settings = JSON.stringify({ ...JSON.parse(headerOf(bytes).header.__metadata__.settings), hidden: [4] });
  for (const [target, policy, message] of [
    [threeAssets, bytes, /trained on 2 assets, but this trade has 3/],
    [{ ...trade, contract: { maturity: 1, steps: 11 } }, bytes, /different contract.steps/],
    [{ ...trade, contract: { ...trade.contract, limits: [0, 1] } }, bytes, /different contract.limits/],
    [trade, bytes.subarray(0, -4), /truncated/],
    [trade, bytes.subarray(0, 100), /truncated/],
    [trade, flipped, /checksum/],
    [trade, withMetadata(bytes, { formatVersion: "5" }), /format version "5"/],
    [trade, resealed(withMetadata(bytes, { settings })), /does not fit its own settings/],
    [trade, Buffer.from(JSON.stringify(trade)), /not a safetensors file/],
  ]) {
    await assertRejects(() => price(target, { policy, backend: "wasm" }), message);
  }
});

test("an edit to any of a policy's settings fails the checksum", async () => {
  const bytes = readStored("between-releases/format-2-a2c.safetensors");
  const { format: _, checksum, ...metadata } = headerOf(bytes).header.__metadata__;
  assert.is(headerOf(resealed(bytes)).header.__metadata__.checksum, checksum);
  const edits = [
    { settings: metadata.settings.replace("tanh", "relu") },
    { features: "raw" },
    { formatVersion: "1" },
    ...Object.entries(metadata).flatMap(([name, text]) =>
      name === "formatVersion" ? [] : { [name]: `${String(text)} ` },
    ),
  ];
  for (const edit of edits) await assertRejects(() => loadPolicy(withMetadata(bytes, edit)), /checksum/);
  assert.equal(loadPolicy(withMetadata(bytes, { desk: "a field of the user's own" })), loadPolicy(bytes));
});

test("migrating a damaged policy does not mend its checksum", async () => {
  const bytes = readStored("499aa57/a2c.safetensors");
  await assertRejects(() => loadPolicy(bytes.map((byte, i) => (i === bytes.length - 9 ? byte ^ 1 : byte))), /checksum/);
});

for (const settings of [{ method: "a2c" }, { method: "pg", iterations: undefined, points: 64, epochs: 8 }]) {
  test(`${settings.method} resumes from a file to the bytes of an unbroken run`, async () => {
    const options = await brief({ ...settings, seed: 3 });
    const controller = new AbortController();
    let resume;
    const hooks = {
      signal: controller.signal,
      onProgress: ({ fraction }) => fraction > 0.3 && controller.abort(),
      onCheckpoint: (policy) => void (resume = savePolicy(policy)),
    };
    await assertRejects(() => train(trade, { ...options, ...hooks }), /abort/);
    await assertRejects(() => train(trade, { ...options, resume, seed: 4 }), /seed must stay 3/);
    await assertRejects(
      () => train({ ...trade, contract: { ...trade.contract, account: 1 } }, { resume }),
      /trade that it began on/,
    );
    const resumed = await train(trade, { resume, paths: 4096, device: options.device });
    assert.equal(savePolicy(resumed.policy), savePolicy((await train(trade, options)).policy));
  });
}

test("a policy from a report of progress can be priced, and trained further", async () => {
  const [reports, device] = [[], await deviceFor("wasm")];
  const onProgress = ({ policy }) => policy && reports.push(policy);
  await train(baseTrade(), { device, iterations: 100, paths: 64, onProgress });
  const halfway = loadPolicy(savePolicy(reports.find(({ iteration }) => iteration >= 50)));
  assert.match(
    (await price(baseTrade(), { device, policy: halfway, paths: 64 })).notes.join(),
    /stopped at iteration 52/,
  );
  const result = await train(baseTrade(), { device, resume: halfway, paths: 2 ** 15 });
  assert.match(result.notes.join(), /optimiser starts afresh/);
  assertAgrees(result, BASE_PRICE);
});

test.run();
