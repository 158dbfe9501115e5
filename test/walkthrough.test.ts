// Runs the manual's worked page in a shell, against the built command.

import { execFileSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, scratchFile } from "./support/cli.ts";

const page = readFileSync(join(ROOT, "docs/walkthrough.md"), "utf8");
const blocksOf = (language) =>
  [...page.matchAll(/^```(\w+)\n([^]*?)^```/gm)].flatMap(([, tag, text]) => (tag === language ? text : []));
const linesOf = (text) => text.split("\n").flatMap((line) => line.replace(/[\d.]+ s\b/, "") || []);

test("the worked page prints what it shows", () => {
  const examples = scratchFile("examples");
  cpSync(join(ROOT, "examples/prices.csv"), join(examples, "prices.csv"));
  const script = blocksOf("sh")
    .join("")
    .replaceAll(/^passport-options/gm, '"$NODE" "$CLI"');
  const env = { ...process.env, NODE: process.execPath, CLI: join(ROOT, "dist/cli.js") };
  const printed = execFileSync("sh", ["-ec", script], { cwd: dirname(examples), env, encoding: "utf8", stdio: "pipe" });
  assert.equal(linesOf(printed), linesOf(blocksOf("text").join("")));
});

test.run();
