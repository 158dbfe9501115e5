// A command replaces only its own earlier output.

import { readdirSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { savePolicy, train } from "../pricing/index.ts";
import { assertRejects } from "./support/assert.ts";
import { baseTrade } from "./support/cases.ts";
import { runCli, scratchFile } from "./support/cli.ts";

const TRADES = [2, 3, 4].map((steps) => baseTrade({ contract: { steps } }));
const FILES = TRADES.map((trade, i) => scratchFile(`trade-${i}.json`, trade));
const BRIEFLY = ["--backend", "wasm", "--threads", "1", "--paths", "64"];

async function run(args) {
  const { code, stderr } = await runCli(args);
  assert.is(code, 0, stderr);
}

const read = (name) => readFileSync(scratchFile(name), "latin1");
const copiesOf = (name) => readdirSync(scratchFile("")).filter((file) => file.startsWith(`${name}.previous`));

async function trainInto(name, file, ...flags) {
  await run(["train", file, "--out", scratchFile(name), "--iterations", "4", ...BRIEFLY, ...flags]);
  return read(name);
}

test("train keeps each other trade's finished policy, and replaces the same trade's", async () => {
  const written = [];
  for (const file of FILES) written.push(await trainInto("policy", file));
  const last = await trainInto("policy", FILES[2], "--seed", "2");
  assert.ok(last !== written[2]);
  assert.equal(copiesOf("policy"), ["policy.previous", "policy.previous.2"]);
  assert.ok(read("policy.previous") === written[0] && read("policy.previous.2") === written[1]);
});

test("train keeps another run's checkpoint, and replaces its own", async () => {
  const controller = new AbortController();
  const options = { backend: "wasm", threads: 1, iterations: 4, signal: controller.signal };
  const onProgress = () => controller.abort(new Error("Enough"));
  const onCheckpoint = (policy) => ["own", "other"].forEach((name) => scratchFile(name, savePolicy(policy)));
  await assertRejects(() => train(TRADES[0], { ...options, onProgress, onCheckpoint }), /Enough/);
  const checkpoint = read("other");
  await trainInto("own", FILES[0], "--resume");
  await trainInto("other", FILES[0], "--seed", "2");
  assert.equal(copiesOf("own"), []);
  assert.ok(read("other.previous") === checkpoint);
});

test("each command that writes a page keeps a user's file, and replaces its own page", async () => {
  const compare = (file) => ["compare", file, "--methods", "constant", ...BRIEFLY, "--report", scratchFile("a.html")];
  const audit = ["audit", "examples/continuous.json", "--report", scratchFile("audit.html")];
  for (const [args, ...names] of [
    [compare(FILES[0]), "a.html", "a.data.json"],
    [audit, "audit.html"],
    [["reproduce", "--quick", "--only", "losses", "--out", scratchFile("")], "report.html", "report.data.json"],
    [["serve", "--out", scratchFile("")], "index.html"],
  ]) {
    const mine = "<title>Passport options</title>";
    for (const name of names) scratchFile(name, mine);
    await run(args);
    await run(args);
    for (const name of names) assert.equal(copiesOf(name).map(read), [mine], name);
  }
  const first = read("a.html");
  await run(compare(FILES[1]));
  assert.ok(read("a.html.previous.2") === first);
});

test.run();
