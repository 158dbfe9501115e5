import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../../pricing/host.ts";
import { Job } from "../../pricing/internals.ts";
import { defineCommand } from "../command.ts";
import { checkDistinct, makeFolder } from "../files/atomic.ts";
import { writeKeeping } from "../files/keep.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";
import { policyModule } from "../policy-module.ts";

export const command = defineCommand({
  operand: "TRADE",
  description: `Writes policy.js, policy.d.ts and policy.wasm. Together they give the policy's position in any state of the
trade, with no other code. ${TRADE_HELP}`,
  flags: {
    policy: { type: "text", value: "FILE", help: "A policy saved by train (required)" },
    out: { type: "text", value: "DIR", help: "The folder to write to (required)" },
  },
  async run({ operand, flags: { policy: source, out }, terminal, signal }) {
    if (source === undefined) throw new InputError("is missing: give a file that train has saved", "policy");
    if (out === undefined) throw new InputError("is missing: give the folder to write to", "out");
    const [trade, policy] = [await readTradeFile(operand, signal), await readPolicyFile(source, signal)];
    const { js, types, wasm } = await Job.run(trade, { strict: true, signal }, async (job) => {
      const exported = await policyModule(job, policy);
      for (const note of job.notes) terminal.note(note);
      return exported;
    });
    await makeFolder(out);
    const contents = Object.entries({ "policy.js": js, "policy.d.ts": types, "policy.wasm": wasm });
    const files = contents.map(([name]) => join(out, name));
    for (const file of files) await checkDistinct(file, [operand, source]);
    // An earlier export is replaced. It is known by its module's first line.
    const isOurs = await readFile(files[0]!, "utf8").then(
      (text) => text.startsWith(js.split("\n")[0]!),
      () => false,
    );
    for (const [i, [, content]] of contents.entries())
      await writeKeeping(files[i]!, content, async () => isOurs, terminal);
    terminal.result({ files }, () => `Wrote ${files.join(", ")}.`);
  },
});
