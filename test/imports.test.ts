import { existsSync, readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";

const PORTABLE = ["shaders", "engine", "rl", "pricing"];
const MAY_IMPORT = {
  shaders: [],
  engine: ["shaders"],
  rl: ["engine"],
  pricing: ["rl", "engine"],
  audit: PORTABLE,
  bench: [...PORTABLE, "audit"],
  files: ["pricing"],
  web: [...PORTABLE, "audit", "bench", "files"],
  cli: [...PORTABLE, "audit", "bench", "files", "web"],
};
const SEAM = "engine/platform.ts";
const QUEUE_SEAM = "cli/book/redis.ts";
const COMPUTED = "a computed name";

const root = new URL("../", import.meta.url);
const read = (file) => readFileSync(new URL(file, root), "utf8");
const { dependencies, optionalDependencies, peerDependencies } = JSON.parse(read("package.json"));
const installedForUsers = Object.keys({ ...dependencies, ...optionalDependencies });
const folderOf = (file) => file.split("/")[0];

/** What `source` imports, types included: `files` as paths from the root, and `modules` by name. */
function importsOf(file, source) {
  const code = source.replace(/^\s*(\/\/.*|\/\*[^]*?\*\/)/gm, "");
  const statements = code.matchAll(/^(?:import|(?:import|export)\s[\w\s{},*$]*\sfrom) "([^"]+)"/gm);
  const calls = code.matchAll(/(?<![.\w])import\(\s*(?:\/\*.*?\*\/\s*)*(?:"([^"]+)")?/g);
  const names = [...statements, ...calls].map((match) => match[1] ?? COMPUTED);
  return {
    files: names.filter((name) => name.startsWith(".")).map((name) => posix.join(posix.dirname(file), name)),
    modules: names.filter((name) => !name.startsWith(".")),
  };
}

function mayImportModule(file, name) {
  if (file === SEAM) return name === COMPUTED || name === "webgpu" || isBuiltin(name);
  if (PORTABLE.includes(folderOf(file))) return false;
  if (folderOf(file) === "files") return !isBuiltin(name);
  if (name in peerDependencies) return file === QUEUE_SEAM;
  if (["bench", "web"].includes(folderOf(file)) || name === COMPUTED || isBuiltin(name)) return true;
  return installedForUsers.some((installed) => `${name}/`.startsWith(`${installed}/`));
}

/** `sources` maps each file to its text. */
function violations(sources) {
  const graph = new Map(Object.entries(sources).map(([file, source]) => [file, importsOf(file, source)]));
  const found = [];
  for (const [file, { files, modules }] of graph) {
    const allowed = [folderOf(file), ...MAY_IMPORT[folderOf(file)], "package.json"];
    const refused = [
      ...files.filter((target) => !allowed.includes(folderOf(target))),
      ...modules.filter((name) => !mayImportModule(file, name)),
    ];
    found.push(...refused.map((name) => `${file} imports ${name}`));
  }

  // A peer is a library that the benchmark compares with: any package in `bench` but the timer.
  const shipped = new Set([...graph.keys()].filter((file) => /^(web\/|cli\/|bench\/index)/.test(file)));
  for (const file of shipped) {
    const { files = [], modules = [] } = graph.get(file) ?? {};
    for (const target of files) shipped.add(target);
    const peers = folderOf(file) === "bench" ? modules.filter((name) => name !== "tinybench" && !isBuiltin(name)) : [];
    found.push(...peers.map((name) => `the package reaches ${name} through ${file}`));
  }
  return found;
}

test("each folder imports only what the layering allows", () => {
  const files = Object.keys(MAY_IMPORT)
    .filter((folder) => existsSync(new URL(folder, root)))
    .flatMap((folder) =>
      readdirSync(new URL(folder, root), { recursive: true, encoding: "utf8" }).map((name) => `${folder}/${name}`),
    )
    .map((file) => file.replaceAll("\\", "/"))
    .filter((file) => /\.[jt]s$/.test(file) && !file.includes("node_modules"));
  assert.ok(files.includes(SEAM));
  assert.equal(violations(Object.fromEntries(files.map((file) => [file, read(file)]))), []);
});

test("every form of a forbidden import is found", () => {
  const forbidden = [
    ["engine/a.ts", 'import { b } from "../rl/b.ts";', "rl/b.ts"],
    ["engine/wasm/a.ts", 'import type {\n  B,\n  C,\n} from "../../pricing/b.ts";', "pricing/b.ts"],
    ["rl/a.ts", 'export * from "../shaders/b.ts";', "shaders/b.ts"],
    ["pricing/a.ts", 'import "node:fs";', "node:fs"],
    ["pricing/a.ts", 'const csv = await import("csv-parse");', "csv-parse"],
    ["files/a.ts", 'import { isUtf8 } from "node:buffer";', "node:buffer"],
    ["engine/a.ts", "const dawn = await import(/* hidden */ name);", COMPUTED],
    [SEAM, 'import { parse } from "csv-parse";', "csv-parse"],
    ["cli/a.ts", 'const run = () => import("../scripts/web.js");', "scripts/web.js"],
    ["cli/a.ts", 'import { Queue } from "bullmq";', "bullmq"],
    ["cli/a.ts", 'import { build } from "esbuild";', "esbuild"],
    ["audit/a.ts", 'import { cases } from "../test/support/cases.ts";', "test/support/cases.ts"],
  ];
  for (const [file, source, name] of forbidden) {
    assert.equal(violations({ [file]: source }), [`${file} imports ${name}`]);
  }
});

test("a peer is found however far it is from the page, the command line or the library", () => {
  for (const start of ["web/page.ts", "cli/main.ts", "bench/index.ts"]) {
    const sources = {
      [start]: 'import { cases } from "../bench/cases.ts";',
      "bench/cases.ts": 'import { Bench } from "tinybench";\nimport { peer } from "./peer.ts";',
      "bench/peer.ts": 'import * as other from "other-engine";',
    };
    assert.equal(violations(sources), ["the package reaches other-engine through bench/peer.ts"]);
  }
});

test.run();
