// Programs written against release 0.1.0 keep working, and what it stored keeps opening.
//
// Later changes may add tests here, but never edit one, nor anything in the frozen folder: a failure means that a user's
// program or file has broken. Only the built package is used, so that the code behind it is free to change.

import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "csv-parse/sync";
import { test } from "uvu";
import * as assert from "uvu/assert";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const FROZEN = join(ROOT, "test/fixtures/release-0.1.0");
const FROZEN_SHA256 = "7d77c575a9daa8f92cf318f18b8adf5e1646423d09b8ae779215e1858b5c7648";

// A user's project: a copy of the frozen folder, with today's package installed in it.
const project = mkdtempSync(join(tmpdir(), "passport-options-"));
process.on("exit", () => rmSync(project, { recursive: true, force: true }));
cpSync(FROZEN, project, { recursive: true });
mkdirSync(join(project, "node_modules"));
symlinkSync(ROOT, join(project, "node_modules/passport-options"), "junction");

const read = (file, folder = project) => readFileSync(join(folder, file), "utf8");
const rowsOf = (csv) => parse(csv, { columns: true });
const COMMAND = join(ROOT, JSON.parse(read("package.json", ROOT)).bin["passport-options"]);

/** `line` starts with `node` or `passport-options`. Gives standard output. */
function run(line, { input, code = 0 } = {}) {
  const [program, ...args] = line.split(" ");
  const env = { ...process.env, FORCE_COLOR: "0" };
  const options = { cwd: project, env, input: input ? read(input) : "", encoding: "utf8" };
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    program === "node" ? args : [COMMAND, ...args],
    options,
  );
  assert.is(status, code, `${line} exited with ${status}: ${stdout}${stderr}`);
  return stdout;
}

/** Numbers agree to a relative `tolerance`, and lists in length. An object may have gained fields. */
function assertKept(now, then, tolerance, path) {
  const message = `${path} was ${JSON.stringify(then)} and is now ${JSON.stringify(now)}`;
  if (typeof then === "number") {
    return assert.ok(typeof now === "number" && Math.abs(now - then) <= tolerance * (Math.abs(then) || 1), message);
  }
  if (then === null || typeof then !== "object") return assert.is(now, then, message);
  if (Array.isArray(then)) assert.is(now?.length, then.length, message);
  for (const [name, value] of Object.entries(then)) assertKept(now?.[name], value, tolerance, `${path}.${name}`);
}

/** Such as `.strategies[].price: number`, for every field at any depth. */
function fieldsOf(value, path = "") {
  if (Array.isArray(value)) return [`${path}: list`, ...value.flatMap((entry) => fieldsOf(entry, `${path}[]`))];
  if (value === null || typeof value !== "object") return [`${path}: ${value === null ? "null" : typeof value}`];
  return Object.entries(value).flatMap(([name, entry]) => fieldsOf(entry, `${path}.${name}`));
}

function assertNoneLost(now, then, what) {
  const lost = then.filter((entry) => !now.includes(entry));
  assert.equal(lost, [], `${what} lost: ${lost.join(", ")}`);
}

function assertJsonKept(now, then, values) {
  assertNoneLost(fieldsOf(now), fieldsOf(then), "fields");
  const child = (parent, name) => parent?.[name] ?? parent?.find?.(({ method }) => method === name);
  for (const [path, tolerance] of Object.entries(values)) {
    const [actual, expected] = [now, then].map((json) => path.split(".").reduce(child, json));
    assert.is.not(expected, undefined, `the release printed no ${path}`);
    assertKept(actual, expected, tolerance, path);
  }
}

/** Each recorded line is the start of the same line now. */
function assertLinesKept(text, recorded, tolerance) {
  const wordsOf = (line) => line.split(/[ ,]/).map((word) => (Number.isNaN(Number(word)) ? word : Number(word)));
  const lines = text.trim().split("\n").map(wordsOf);
  const expected = recorded.map(wordsOf);
  const starts = lines.map((words, i) => words.slice(0, expected[i]?.length));
  assertKept(starts, expected, tolerance, "lines");
}

test("the frozen folder is unchanged", () => {
  const names = readdirSync(FROZEN, { recursive: true, encoding: "utf8" }).map((name) => name.replaceAll("\\", "/"));
  const hash = createHash("sha256");
  for (const name of names.sort().filter((name) => statSync(join(FROZEN, name)).isFile())) {
    hash.update(`${name}\n`).update(readFileSync(join(FROZEN, name)));
  }
  assert.is(hash.digest("hex"), FROZEN_SHA256);
});

for (const { run: line, printed, values, within, writes = [], ...options } of JSON.parse(read("runs.json"))) {
  test(line, () => {
    const output = run(line, options);
    if (values) assertJsonKept(JSON.parse(output), printed, values);
    else if (printed) assertLinesKept(output, printed, within);
    for (const file of writes) assert.ok(read(file).length > 0, `${file} is empty`);
  });
}

test("every command keeps its flags", () => {
  for (const [command, flags] of Object.entries(JSON.parse(read("flags.json")))) {
    const help = run(`passport-options ${command} --help`);
    assertNoneLost(help.match(/--[\w-]+/g), flags.split(" "), `flags of ${command}`);
  }
});

test("a TypeScript program still compiles", () => {
  cpSync(join(project, "programs/types.ts"), join(project, "types.mts"));
  const tsc = "node_modules/passport-options/node_modules/typescript/bin/tsc";
  run(`node ${tsc} types.mts --noEmit --strict --module nodenext --lib es2022,dom`);
});

// A later format may rewrite these columns. Every other cell of a stored result stays as it is.
const BOOKKEEPING = ["format", "checksum", "settings", "inputs"];
const resultOf = (row) => Object.fromEntries(Object.entries(row).filter(([column]) => !BOOKKEEPING.includes(column)));
const storedRows = (file) => rowsOf(read(file, FROZEN).replace(/[^\n]*$/, ""));

test("a finished book is resumed, with and without --json, and nothing is priced again", () => {
  const book =
    "passport-options book examples/trades.csv --market stored/market.json --out stored/results.csv --greeks";
  const counts = { trades: 6, priced: 0, reused: 6, bad: 0, failed: 0 };
  for (const isJson of [true, false]) {
    cpSync(join(FROZEN, "stored/results.csv"), join(project, "stored/results.csv"));
    const output = run(isJson ? `${book} --json` : book);
    if (isJson) assertKept(JSON.parse(output), counts, 0, "counts");
    assertKept(rowsOf(read("stored/results.csv")), storedRows("stored/results.csv").map(resultOf), 0, "rows");
  }
  assertKept(JSON.parse(run(`${book} --json`)), counts, 0, "counts of the next run");
});

const MIXED_BOOK = "passport-options book stored/mixed-trades.csv --market stored/market.json";

test("a book that was killed goes on, and keeps the results that it had", () => {
  const file = "stored/killed-results.csv";
  const flags = "--method constant --paths 4096 --upper-bound --bound-iterations 50 --bound-paths 8";
  const counts = JSON.parse(run(`${MIXED_BOOK} --out ${file} ${flags} --json`, { code: 2 }));
  assertKept(counts, { trades: 4, priced: 1, reused: 2, bad: 1, failed: 0 }, 0, "counts");
  const [first, bad, live, last] = rowsOf(read(file));
  const stored = storedRows(file).map(resultOf);
  assertKept([first, live], [stored[0], stored[2]], 0, "rows");
  assert.match(bad.error, "maturity");
  assertKept([last.id, Number(last.price), Number(last.upperBound)], ["last", 3.4922, 3.5648], 0.05, "the last row");
});

test("a book on standard output keeps its columns", () => {
  const [first] = rowsOf(run(`${MIXED_BOOK} --method constant --paths 4096`, { code: 2 }));
  const [stored] = storedRows("stored/killed-results.csv");
  assertNoneLost(Object.keys(first), Object.keys(stored), "columns");
  assertKept([first.id, Number(first.price)], [stored.id, Number(stored.price)], 1e-3, "the first row");
});

test.run();
