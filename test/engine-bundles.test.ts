// What a bundler takes from the engine, and how its files depend on each other.

import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { firstLoad } from "../bench/node/sizes.ts";
import { ROOT } from "./support/cli.ts";

/** The size of a bundle of these entry points, minified and gzipped, and the files that put code in it. */
function bundleOf(...entries) {
  const contents = entries.map((entry, i) => `export * as entry${i} from "./${entry}";`).join("\n");
  const options = { stdin: { contents, resolveDir: ROOT }, absWorkingDir: ROOT, format: "esm", minify: true };
  const { outputFiles, metafile } = buildSync({ ...options, bundle: true, write: false, metafile: true });
  const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs);
  const files = inputs.flatMap(([file, { bytesInOutput }]) => (bytesInOutput > 0 ? [file] : []));
  return { kilobytes: gzipSync(outputFiles[0].contents).length / 1000, files };
}

// These limits guard against growth.
for (const [entry, limit] of [
  ["engine/index.ts", 47.6],
  ["engine/only-wasm.ts", 33.3],
]) {
  test(`${entry} bundles for a browser in under ${limit} kB`, () => {
    const { kilobytes } = bundleOf(entry);
    assert.ok(kilobytes < limit, `${kilobytes} kB`);
  });
}

for (const [entry, has, lacks] of [
  ["engine/only-wasm.ts", "engine/wasm/backend.ts", /webgpu|shaders|reference|checking/],
  ["pricing/index.ts", "engine/reference.ts", /engine\/(checking|rounding)/],
  ["engine/only-webgpu.ts", "shaders/matmul.ts", /wasm\/(?!instructions)|reference|checking/],
]) {
  test(`a bundle of ${entry} and rl leaves out what it cannot use`, () => {
    const { files } = bundleOf(entry, "rl/index.ts");
    assert.ok(files.includes(has));
    assert.equal(
      files.filter((file) => lacks.test(file)),
      [],
    );
  });
}

test("with code splitting, the main entry leaves WebGPU and reference until a price needs them", () => {
  const options = { entryPoints: ["pricing/index.ts"], absWorkingDir: ROOT, format: "esm", outdir: "none" };
  const { outputs } = buildSync({ ...options, bundle: true, splitting: true, write: false, metafile: true }).metafile;
  const loaded = firstLoad(outputs, "none/index.js").flatMap((chunk) => Object.keys(outputs[chunk].inputs));
  assert.ok(loaded.includes("engine/wasm/backend.ts"));
  assert.equal(
    loaded.filter((file) => /webgpu|shaders|reference/.test(file)),
    [],
  );
});

/**
 * The files that are in a circle of imports or lead to one, types included. One import is let through: a tensor's
 * methods call ops that take tensors, so those ops must name its type.
 */
function inCircles(sources) {
  const left = new Map(
    Object.entries(sources).map(([file, source]) => {
      const code = source.replace('import type { Tensor } from "./tensor.ts";', "");
      return [file, [...code.matchAll(/from "(\.[^"]+)"/g)].map(([, name]) => posix.join(posix.dirname(file), name))];
    }),
  );
  for (let before; left.size !== before;) {
    before = left.size;
    for (const [file, imports] of left) if (!imports.some((name) => left.has(name))) left.delete(file);
  }
  return [...left.keys()];
}

test("no imports go in a circle", () => {
  const files = ["engine", "shaders"]
    .flatMap((folder) =>
      readdirSync(`${ROOT}/${folder}`, { recursive: true, encoding: "utf8" }).map((name) => `${folder}/${name}`),
    )
    .map((file) => file.replaceAll("\\", "/"))
    .filter((file) => file.endsWith(".ts"));
  const sources = Object.fromEntries(files.map((file) => [file, readFileSync(`${ROOT}/${file}`, "utf8")]));
  assert.equal(inCircles(sources), []);
  const circular = { ...sources, "engine/compiler/scalar.ts": 'import type { Algebra } from "./algebra.ts";' };
  assert.ok(inCircles(circular).includes("engine/compiler/algebra.ts"));
});

test.run();
