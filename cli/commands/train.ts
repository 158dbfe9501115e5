import { existsSync, statSync } from "node:fs";
import { copyFile } from "node:fs/promises";
import { InputError, LEARNING_METHODS, type TrainOptions } from "../../pricing/host.ts";
import { type Policy, savePolicy, train } from "../../pricing/index.ts";
import { isFinished } from "../../pricing/internals.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS, LEARNING_FLAGS, SAMPLING_FLAGS } from "../common-flags.ts";
import { checkDistinct, checkWritable, writeAtomically } from "../files/atomic.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";
import { describePrice } from "../quote.ts";

/** Only one finished policy replaces another outright: a forgotten --resume, or a Ctrl-C, must lose nothing. */
async function keepEarlier(path: string, replacement: Policy): Promise<boolean> {
  const earlier = await readPolicyFile(path).catch(() => undefined);
  if (earlier && isFinished(earlier) && isFinished(replacement)) return false;
  await copyFile(path, `${path}.previous`);
  return true;
}

export const command = defineCommand({
  operand: "TRADE",
  description: `Learns a policy, saves it as safetensors, and prices it on new paths. The file is also saved every half minute
and on Ctrl-C; the same command with --resume then ends as an unbroken run would. ${TRADE_HELP}`,
  flags: {
    out: { type: "text", value: "FILE", help: "Where to save the policy (required)" },
    method: { type: "text", value: "NAME", help: `${LEARNING_METHODS.join(", ")} (default a2c)` },
    resume: { type: "switch", help: "Go on from the checkpoint in --out" },
    ...LEARNING_FLAGS,
    ...SAMPLING_FLAGS,
    ...DEVICE_FLAGS,
  },
  async run({ operand, flags: { out, resume: isResuming, ...flags }, terminal, signal }) {
    if (out === undefined) throw new InputError("is missing: give the file to save the policy in", "out");
    const trade = await readTradeFile(operand, signal);
    await checkDistinct(out, [operand]);
    await checkWritable(out);
    const resume = isResuming && existsSync(out) ? await readPolicyFile(out, signal) : undefined;
    if (isResuming && !resume) terminal.note(`There is no checkpoint in ${out} yet, so training starts afresh.`);

    let holdsEarlierWork = !resume && existsSync(out) && statSync(out).isFile();
    async function onCheckpoint(policy: Policy): Promise<void> {
      if (holdsEarlierWork && (await keepEarlier(out!, policy)))
        terminal.note(`The earlier ${out} is now ${out}.previous.`);
      holdsEarlierWork = false;
      await writeAtomically(out!, savePolicy(policy));
      if (!signal.aborted || isFinished(policy)) return;
      terminal.note(`Saved iteration ${policy.iteration} of ${policy.iterations} in ${out}. Add --resume to go on.`);
    }
    const options = { ...flags, resume, signal, onCheckpoint, onProgress: terminal.onProgress } as TrainOptions;
    const { policy, ...result } = await train(trade, options);
    for (const note of result.notes) terminal.note(note);
    const summary = { ...result, preset: policy.preset, iterations: policy.iterations, out };
    terminal.result(summary, () => `${describePrice(result, trade)}\n\nThe policy is in ${out}.`);
  },
});
