// Whatever an earlier version stored opens whole, and gives the prices that that version gave.

import { cpSync } from "node:fs";
import { join } from "node:path";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { VERSION } from "../pricing/host.ts";
import { loadPolicy, price, savePolicy, train } from "../pricing/index.ts";
import { inputsOf } from "../web/page/address.ts";
import { inputsOfSaved } from "../web/page/price/saved.ts";
import { assertAgrees, assertNear, assertRelative } from "./support/assert.ts";
import { rowsOf, scratchProject } from "./support/book.ts";
import { sharedDevices } from "./support/devices.ts";
import { headerOf } from "./support/policy-file.ts";
import { customOptions, FIXED_PATHS, readStored, STORED, storedFiles } from "./support/stored.ts";

const test = suite("stored");
const deviceFor = sharedDevices(test);
const { path: inProject, read, run } = scratchProject(test);
const asJson = (value) => JSON.parse(JSON.stringify(value));

/** The policy as the manual says to read it. */
function policyIn(bytes) {
  const { length, header } = headerOf(bytes);
  const { __metadata__: metadata, ...entries } = header;
  const { method, preset, features } = metadata;
  const fields = ["seed", "trade", "settings", "custom", "iteration", "iterations"];
  const parsed = Object.fromEntries(fields.map((field) => [field, JSON.parse(metadata[field])]));
  const tensors = Object.entries(entries).map(([name, { dtype, shape, data_offsets: offsets }]) => {
    const { buffer } = Uint8Array.from(bytes.subarray(8 + length).subarray(...offsets));
    return [name, { shape, values: dtype === "F64" ? new Float64Array(buffer) : new Float32Array(buffer) }];
  });
  const settings = { ...parsed.settings, ...(features !== "custom" && { features }) };
  return { ...parsed, method, preset, settings, tensors: Object.fromEntries(tensors) };
}

for (const { path, bytes, ...recorded } of storedFiles("policies")) {
  test(path, async () => {
    const [policy, device] = [loadPolicy(bytes), await deviceFor("wasm")];
    assert.equal(policy, policyIn(bytes));
    assert.equal(loadPolicy(savePolicy(policy)), policy);
    const result = await price(policy.trade, { policy, device, ...FIXED_PATHS, ...customOptions(policy.custom) });
    assertRelative(result.price, recorded.price, 1e-4);
    if (recorded.resumed === undefined) return;

    const reached = [];
    const onProgress = (progress) => progress.policy && reached.push(progress.policy.iteration);
    assertAgrees(await train(policy.trade, { resume: bytes, device, paths: 2 ** 15, onProgress }), recorded.resumed);
    assert.ok(reached[0] >= policy.iteration, "training began again");
  });
}

/** Each interval allows for its own method's error. */
function assertOverlaps({ interval: [low, high] }, [recordedLow, recordedHigh]) {
  const rounding = 1e-12 * high;
  const message = `${low} to ${high}, against ${recordedLow} to ${recordedHigh}`;
  assert.ok(low <= recordedHigh + rounding && recordedLow <= high + rounding, message);
  assert.ok(high - low <= 2 * (recordedHigh - recordedLow) + 1e-3 * high, `too wide to tell: ${message}`);
}

for (const { path, bytes, options, interval } of storedFiles("trades")) {
  test(path, async () => {
    assertOverlaps(await price(JSON.parse(bytes), { ...options, device: await deviceFor("wasm") }), interval);
  });
}

for (const { path, bytes, inputs } of storedFiles("pages")) {
  test(path, async () => {
    const saved = path.endsWith(".json") && JSON.parse(bytes);
    const opened = saved ? inputsOfSaved(saved) : inputsOf(bytes.toString().trim(), {});
    const trade = JSON.parse(opened.trade);
    assert.equal(asJson({ ...opened, trade }), saved ? { trade: inputs.trade, settings: inputs.settings } : inputs);
    if (saved) assertOverlaps(await price(trade), saved.result.interval);
  });
}

for (const { folder, path, bytes, trades, market, flags } of storedFiles("books")) {
  test(path, async () => {
    cpSync(join(STORED, path), inProject("results.csv"));
    for (const file of [trades, market]) cpSync(join(STORED, folder, file), inProject(file));
    const command = `book ${trades} --market ${market} --out results.csv --json ${flags}`;
    const { code, stdout, stderr } = await run(command);
    assert.ok(stdout, stderr);
    const [{ reused, bad, summary }, text] = [JSON.parse(stdout), read("results.csv")];

    // A book that was killed ends in part of a line.
    const stored = rowsOf(bytes.subarray(0, bytes.lastIndexOf("\n"))).filter((row) => row.price !== "");
    const rows = rowsOf(text).filter((row) => row.price !== "");
    assert.equal([code, reused], [bad > 0 ? 2 : 0, stored.length], stderr);
    assert.is(stderr.includes(`keeps results from release ${stored[0].version}`), stored[0].version !== VERSION);
    stored.forEach((row, i) => {
      const { format: _, checksum: __, ...then } = row;
      // A column of the user's own gets a prefix once the results have one of that name.
      const isOwn = (name) => `sheet.${name}` in rows[i] && !(`sheet.${name}` in then);
      const kept = Object.keys(then).map((name) => [name, rows[i][isOwn(name) ? `sheet.${name}` : name]]);
      const kind = then.notes.includes("missed its tolerance") ? "approximate" : then.kind;
      assert.equal(Object.fromEntries(kept), { ...then, kind });
    });
    const value = rows.reduce((sum, row) => sum + row.quantity * row.price, 0);
    assertNear(summary.value, value, 1e-10);
    const hasHedge = summary.assets.length > 0 && summary.assets.every((asset) => "hedge" in asset);
    const lacksHedge = flags.includes("--greeks") && !stored[0].hedge;
    assert.equal(
      [hasHedge, summary.lacking?.hedge],
      [Boolean(stored[0].hedge), lacksHedge ? stored.length : undefined],
    );

    assert.is(JSON.parse((await run(command)).stdout).priced, 0);
    assert.is(read("results.csv"), text);
  });
}

test("a stored sheet of trades, priced afresh, gives the results that were stored with it", async () => {
  const exact = storedFiles("books").filter(({ flags }) => !/--method (?!auto)/.test(flags));
  const bySheet = new Map(exact.map((book) => [`${book.folder}/${book.trades}`, book]));
  assert.ok(bySheet.size > 0);
  for (const { folder, path, trades, market } of bySheet.values()) {
    for (const file of [trades, market]) cpSync(join(STORED, folder, file), inProject(file));
    const { stdout } = await run(`book ${trades} --market ${market} --json`);
    const fresh = JSON.parse(stdout);
    rowsOf(readStored(path)).forEach(({ id, error, intervalLow, intervalHigh }, i) => {
      assert.is(error !== "", "error" in fresh[i], id);
      if (!error) assertOverlaps(fresh[i], [Number(intervalLow), Number(intervalHigh)]);
    });
  }
});

test.run();
