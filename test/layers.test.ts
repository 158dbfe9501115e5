// The layering inside `pricing`. test/imports.test.ts holds that of the top folders.

import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { buildSync } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT } from "./support/cli.ts";

/** Each may import only those before it. The files at the top of `pricing` come last. */
const LAYERS = ["base", "trade", "market", "contract", "simulation", "value", "migrations", "methods", "risk", "api"];
const ENTRANCES = ["pricing/index.ts", "pricing/host.ts", "pricing/internals.ts", "pricing/on-demand.ts"];
/** Only the reader of a format may know of its earlier versions. */
const READERS = {
  "pricing/migrations/policy.ts": "pricing/methods/learning/policy.ts",
  "cli/book/migrations.ts": "cli/book/result-sheet.ts",
};

const isMigration = (file) => /\/migrations[/.]/.test(file);
const layerOf = (file) => (ENTRANCES.includes(file) ? LAYERS.length : LAYERS.indexOf(file.split("/")[1]));
const methodOf = (file) => file.match(/^pricing\/methods\/([^/]+)/)?.[1];

function mayImport(file, target) {
  if (isMigration(target) && !isMigration(file)) return READERS[target] === file;
  if (!target.startsWith("pricing/")) return true;
  if (!file.startsWith("pricing/")) return ENTRANCES.includes(target);
  if (methodOf(file) && methodOf(target)) return methodOf(file) === methodOf(target);
  return layerOf(target) >= 0 && layerOf(target) <= layerOf(file);
}

function violations(file, source) {
  const names = [...source.matchAll(/(?:from|import)[ (]"(\.[^"]+)"/g)].map(([, name]) => name);
  const targets = names.map((name) => posix.join(posix.dirname(file), name));
  return targets.filter((target) => !mayImport(file, target));
}

test("each folder imports only those below it, and no method another", () => {
  const files = ["pricing", "audit", "bench", "files", "web", "cli"]
    .flatMap((folder) =>
      readdirSync(`${ROOT}/${folder}`, { recursive: true, encoding: "utf8" }).map((name) => `${folder}/${name}`),
    )
    .map((file) => file.replaceAll("\\", "/"))
    .filter((file) => file.endsWith(".ts") && !file.includes("node_modules"));
  assert.ok(files.includes("pricing/api/support.ts"));
  const found = files.flatMap((file) =>
    violations(file, readFileSync(`${ROOT}/${file}`, "utf8")).map((target) => `${file} imports ${target}`),
  );
  assert.equal(found, []);
});

test("each kind of forbidden import is found", () => {
  for (const [file, source] of [
    ["pricing/market/a.ts", 'import type { B } from "../contract/b.ts";'],
    ["pricing/simulation/a.ts", 'import { b } from "../methods/b.ts";'],
    ["pricing/methods/bound/a.ts", 'export { b } from "../learning/b.ts";'],
    ["pricing/api/a.ts", 'import { b } from "../internals.ts";'],
    ["pricing/api/a.ts", 'import { b } from "../stray.ts";'],
    ["pricing/api/a.ts", 'import { b } from "../migrations/policy.ts";'],
    ["cli/book/a.ts", 'import { b } from "./migrations.ts";'],
    ["cli/a.ts", 'await import("../pricing/api/b.ts");'],
  ]) {
    assert.is(violations(file, source).length, 1, source);
  }
});

test("host.ts loads no tensor code until a price needs it", () => {
  const options = { entryPoints: ["pricing/host.ts"], absWorkingDir: ROOT, format: "esm", external: ["*/approach.ts"] };
  const loaded = Object.keys(buildSync({ ...options, bundle: true, write: false, metafile: true }).metafile.inputs);
  assert.ok(loaded.includes("pricing/methods/closed-form.ts"));
  assert.not(loaded.includes("engine/tensor.ts"));
});

test.run();
