// A stored format cannot change unless its version does. Each is compared with the files that were stored under its
// present version, so there is no list here to bring up to date. test/fixtures/stored/README.md says what to do.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { FORMAT } from "../cli/book/result-sheet.ts";
import { LEARNING_METHODS, PRESETS, TRADE_FIELDS, VERSION } from "../pricing/host.ts";
import { loadPolicy, savePolicy, train } from "../pricing/index.ts";
import { HYPER_PARAMETER_RULES } from "../pricing/methods/learning/hyper-parameters.ts";
import { CUSTOM_PARTS } from "../pricing/methods/learning/policy.ts";
import { hashOf, inputsOf } from "../web/page/address.ts";
import { inputsOfSaved, savedResult } from "../web/page/price/saved.ts";
import { jsonFile } from "../web/page/save.ts";
import { assertRejects } from "./support/assert.ts";
import { rowsOf } from "./support/book.ts";
import { runCli } from "./support/cli.ts";
import { sharedDevices } from "./support/devices.ts";
import { headerOf, resealed, withMetadata } from "./support/policy-file.ts";
import { STORED, storedFiles, storedFolders } from "./support/stored.ts";

const test = suite("formats");
const deviceFor = sharedDevices(test);

const metadataOf = (bytes) => headerOf(bytes).header.__metadata__;
const choices = (name, values) => values.flatMap((value) => (typeof value === "string" ? `${name}=${value}` : []));

/** Such as `market.assets[].spot`, for each field of the parts that `TRADE_FIELDS` lists. */
function fieldsIn(value, part = "trade") {
  if (Array.isArray(value)) return value.flatMap((entry) => fieldsIn(entry, `${part}[]`));
  if (!(part in TRADE_FIELDS)) return [];
  return Object.entries(value).flatMap(([name, entry]) => [
    `${part}.${name}`,
    ...fieldsIn(entry, `${part}.${name}`.replace(/^trade\./, "")),
  ]);
}

/** A row of results in the order of its columns, less what may change freely: its figures and its wording. */
function formOfRow(row) {
  return Object.entries(row).map(([column, cell]) => {
    if (["notes", "inputNotes", "error", "checksum", "version"].includes(column)) return column;
    return `${column}: ${column === "inputs" || column === "settings" ? cell : cell.replace(/-?\d[\d.e+-]*/g, "0")}`;
  });
}

/**
 * `version` is the one that the code writes. A file that does not say has the newest that is recorded.
 * `words` are the fields and choices that the code knows, and `wordsIn` those that a file uses.
 * `rewrite` gives what the code writes now for a file's content, and what that should be.
 */
const FORMATS = {
  policies: {
    version: metadataOf(savePolicy(loadPolicy(storedFiles("policies")[0].bytes))).formatVersion,
    versionOf: ({ bytes }) => metadataOf(bytes).formatVersion,
    words: [
      ...choices("method", LEARNING_METHODS),
      ...choices("preset", PRESETS),
      ...choices("custom", CUSTOM_PARTS),
      ...Object.entries(HYPER_PARAMETER_RULES).flatMap(([name, rule]) => [name, ...choices(name, rule.choices ?? [])]),
    ],
    wordsIn({ bytes }) {
      const { method, preset, custom, features, settings } = metadataOf(bytes);
      const all = { ...JSON.parse(settings), ...(features !== "custom" && { features }) };
      return [
        ...choices("method", [method]),
        ...choices("preset", [preset]),
        ...choices("custom", JSON.parse(custom)),
        ...Object.entries(all).flatMap(([name, value]) => [name, ...choices(name, [value])]),
      ];
    },
    rewrite({ bytes }) {
      const saved = Buffer.from(savePolicy(loadPolicy(bytes)));
      const [now, then] = [saved, resealed(withMetadata(bytes, { writtenBy: VERSION }))];
      return [now, then].map((file) => headerOf(file).header);
    },
  },
  books: {
    version: FORMAT,
    versionOf: ({ bytes }) => rowsOf(bytes.subarray(0, bytes.lastIndexOf("\n")))[0].format,
    async rewrite({ folder, bytes, trades, market, flags }) {
      const [sheet, json] = [trades, market].map((file) => join(STORED, folder, file));
      const { stdout } = await runCli(["book", sheet, "--market", json, ...flags.split(" ")]);
      return [stdout, bytes].map((text) => rowsOf(text).map(formOfRow));
    },
  },
  trades: {
    words: Object.entries(TRADE_FIELDS).flatMap(([part, names]) => names.map((name) => `${part}.${name}`)),
    wordsIn: ({ bytes }) => fieldsIn(JSON.parse(bytes)),
  },
  pages: {
    words: (({ settings, ...view }) => Object.keys({ ...settings, ...view }))(inputsOf("", {})),
    wordsIn: ({ path, bytes }) =>
      path.endsWith(".json") ? [] : [...new URLSearchParams(bytes.toString().slice(1)).keys()],
    rewrite({ path, bytes }) {
      const text = bytes.toString();
      if (!path.endsWith(".json")) return [hashOf(inputsOf(text.trim(), {})), text.trim()];
      const { result, learned } = JSON.parse(text);
      const { trade, settings } = inputsOfSaved(JSON.parse(text));
      return [
        jsonFile(savedResult({ trade: JSON.parse(trade), settings }, { exact: result, simulated: learned })),
        text,
      ];
    },
  },
};

/** The files that define the present version. Once a release has written it, only a release's files do. */
function definingFiles(kind) {
  const files = storedFiles(kind);
  const { versionOf = (file) => file.format, version = Math.max(...files.map(versionOf)) } = FORMATS[kind];
  const present = files.filter((file) => Number(versionOf(file)) === Number(version));
  assert.ok(present.length > 0, `No file is stored in version ${version} of ${kind}`);
  return present.some(({ release }) => release) ? present.filter(({ release }) => release) : present;
}

for (const kind of Object.keys(FORMATS)) {
  const { words = [], wordsIn = () => [], rewrite } = FORMATS[kind];
  test(`the format of ${kind} is the one that was stored under its version`, async () => {
    const files = definingFiles(kind);
    const advice = `The format of ${kind} has changed, so it needs a new version`;
    const sorted = (list) => [...new Set(list)].sort((a, b) => a.localeCompare(b));
    assert.equal(sorted(words), sorted(files.flatMap(wordsIn)), advice);
    for (const file of rewrite ? files : []) assert.equal(...(await rewrite(file)), `${advice}: see ${file.path}`);
  });
}

test("training writes the tensors that the stored checkpoints hold", async () => {
  const checkpoints = definingFiles("policies").filter(({ resumed }) => resumed !== undefined);
  assert.ok(checkpoints.length > 0);
  const shapesOf = (tensors) => Object.fromEntries(Object.entries(tensors).map(([name, { shape }]) => [name, shape]));
  for (const { path, bytes } of checkpoints) {
    const { trade, method, preset, seed, settings, iteration, tensors } = loadPolicy(bytes);
    const controller = new AbortController();
    let written;
    const hooks = {
      signal: controller.signal,
      onProgress: ({ policy }) => policy?.iteration >= iteration && controller.abort(),
      onCheckpoint: (policy) => void (written = policy),
    };
    const device = await deviceFor("wasm");
    await assertRejects(() => train(trade, { ...settings, method, preset, seed, device, ...hooks }), /abort/);
    assert.equal(shapesOf(written.tensors), shapesOf(tensors), `Policies need a new version: see ${path}`);
  }
});

// A queue's messages never pass between versions, and a book tells a result's age by it.
test("no release has had this version number", () => {
  const released = storedFolders().flatMap(({ release }) => release ?? []);
  assert.ok(released.length > 0 && !released.includes(VERSION), `${VERSION} is already released`);
});

test("every stored file is recorded, and so is tested", () => {
  for (const { folder, policies, books = {}, trades, pages } of storedFolders()) {
    const sheets = Object.values(books).flatMap((book) => [book.trades, book.market]);
    const recorded = ["recorded.json", ...Object.keys({ ...policies, ...books, ...trades, ...pages }), ...sheets];
    assert.equal(new Set(readdirSync(join(STORED, folder))), new Set(recorded), folder);
  }
});

test.run();
