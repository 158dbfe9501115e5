// Runs the code that docs/engine.md and examples/engine.js show.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { audit } from "../audit/index.ts";
import * as engine from "../engine/index.ts";
import { PRIMITIVES } from "../engine/primitives.ts";
import { assertNear } from "./support/assert.ts";

const root = new URL("..", import.meta.url);
const read = (file) => readFileSync(new URL(file, root), "utf8");
const manual = read("docs/engine.md");
const blocksIn = (language) =>
  [...manual.matchAll(/^```(\w+)\n([^]*?)^```/gm)].flatMap(([, tag, code]) => (tag === language ? [code] : []));

function bundle(source) {
  const stdin = {
    contents: source.replaceAll("passport-options/engine", "./engine/index.ts"),
    resolveDir: fileURLToPath(root),
  };
  return buildSync({ stdin, bundle: true, format: "esm", write: false }).outputFiles[0].text;
}

function linesPrintedBy(source) {
  const child = spawnSync(process.execPath, ["--input-type=module"], {
    input: bundle(source),
    cwd: root,
    encoding: "utf8",
  });
  assert.is(child.status, 0, child.stderr);
  return child.stdout.trim().split("\n");
}

test("the manual's examples print what their comments say", () => {
  const source = blocksIn("js").join("\n");
  const comments = [...source.matchAll(/\/\/ (.*)/g)].map(([, comment]) => comment);
  assert.ok(comments.length >= 9);
  assert.equal(linesPrintedBy(source), comments);
});

test("the manual names every export and every method of a tensor", () => {
  // As users' editors show them.
  const declarations = read("dist/types/engine/tensor.d.ts");
  const methods = [...declarations.matchAll(/^ {4}(\w+)\(/gm)].map(([, name]) => name);
  assert.ok(methods.includes("add") && methods.includes("matmul"));
  const names = [...Object.keys(engine), ...methods];
  assert.equal(
    names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(manual)),
    [],
  );
});

test("the manual's new op is audited once it is in the table, and fails if it is wrong", async () => {
  // oxlint-disable-next-line no-implied-eval
  const { ceil } = new Function(`return {${blocksIn("ts")[0]}}`)();
  Object.assign(PRIMITIVES, { ceil, wrongCeil: { ...ceil, wasm: (a) => a.round() } });
  try {
    const { checks } = await audit({ backend: "wasm", sections: ["primitives", "gradients"] });
    const outcomes = checks.filter(({ name }) => /ceil/i.test(name)).map(({ name, passed }) => `${name}: ${passed}`);
    assert.equal(outcomes.slice(0, 3), ["ceil: true", "wrongCeil: false", "gradient of ceil: true"]);
  } finally {
    delete PRIMITIVES.ceil;
    delete PRIMITIVES.wrongCeil;
  }
});

test("the example finds the spring that the Riccati equation gives", () => {
  const [, strength] = /^strength (\S+) on/.exec(linesPrintedBy(read("examples/engine.js"))[0]);
  // The example's horizon of 50 steps moves the best strength by about 1%.
  assertNear(Number(strength), (Math.sqrt(5) - 1) / 2, 0.015);
});

test.run();
