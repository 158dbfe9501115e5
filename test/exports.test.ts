// What the package offers: each export and option is in the manual, and the library stays small.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { flagOf } from "../cli/flags.ts";
import * as engine from "../engine/index.ts";
import { COMPARE_CHECKS, METHODS, PRICE_CHECKS, TRAIN_CHECKS } from "../pricing/api/options.ts";
import { ROOT } from "./support/cli.ts";

const read = (file) => readFileSync(join(ROOT, file), "utf8");
const pages = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
const codeInManual = pages.flatMap((name) => read(`docs/${name}`).match(/```[^]*?```|`[^`]+`/g) ?? []).join(" ");
const documented = new Set(codeInManual.match(/\w[\w-]*/g));
const undocumented = (names) => names.filter((name) => !documented.has(name));

test("the manual names every value that the package exports", async () => {
  const entries = Object.values(JSON.parse(read("package.json")).exports).flatMap((entry) => entry.default ?? []);
  assert.ok(entries.length > 0);
  for (const entry of entries) assert.equal(undocumented(Object.keys(await import(`../${entry}`))), [], entry);
});

test("the manual names every method, and every option or its flag", () => {
  const options = Object.keys({ ...PRICE_CHECKS, ...TRAIN_CHECKS, ...COMPARE_CHECKS });
  const hasFlag = (name) => codeInManual.replaceAll("--no-", "--").includes(flagOf(name));
  assert.equal(undocumented([...METHODS, ...options.filter((name) => !hasFlag(name))]), []);
});

for (const backend of ["wasm", "webgpu"]) {
  test(`engine/${backend} exports the same as the engine, and refuses the options of other back ends`, async () => {
    const entry = await import(`../engine/only-${backend}.ts`);
    assert.equal(Object.keys(entry), Object.keys(engine));
    for (const options of [{ backend: "reference" }, { check: true }]) {
      assert.match(await entry.openDevice(options).catch(String), "Use passport-options/engine");
    }
  });
}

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
