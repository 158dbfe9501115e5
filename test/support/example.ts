import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { ROOT, runNode } from "./cli.ts";

/** Runs the first `js` block under a heading of the manual against the built package. It must print its comments. */
export async function assertExampleHolds(file, heading) {
  const section = readFileSync(join(ROOT, file), "utf8").split(`# ${heading}\n`)[1];
  const [, input] = /^```js\n([^]*?)^```/m.exec(section);
  const { code, stdout, stderr } = await runNode(["--input-type=module"], { input });
  assert.is(code, 0, stderr);
  assert.equal(
    stdout.trim().split("\n"),
    [...input.matchAll(/\/\/ (.*)/g)].map(([, comment]) => comment),
  );
}
