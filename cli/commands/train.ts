import { existsSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { InputError, LEARNING_METHODS, type TrainOptions } from "../../pricing/host.ts";
import { loadPolicy, type Policy, savePolicy, train } from "../../pricing/index.ts";
import { isFinished } from "../../pricing/internals.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS, LEARNING_FLAGS, SAMPLING_FLAGS } from "../common-flags.ts";
import { checkDistinct, checkWritable } from "../files/atomic.ts";
import { writeKeeping } from "../files/keep.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";
import { describePrice } from "../quote.ts";

/**
 * A checkpoint gives way to a later one of the same run, and a finished policy to another finished one for the same
 * trade. So a forgotten --resume, a Ctrl-C or a mistaken --out loses nothing.
 */
function supersedes(policy: Policy, earlier: Policy): boolean {
  const agreeOn = (...fields: (keyof Policy)[]): boolean =>
    fields.every((field) => isDeepStrictEqual(policy[field], earlier[field]));
  if (!agreeOn("trade", "custom")) return false;
  if (isFinished(earlier)) return isFinished(policy);
  return agreeOn("method", "seed", "settings") && policy.iteration >= earlier.iteration;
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

    async function onCheckpoint(policy: Policy): Promise<void> {
      const bytes = savePolicy(policy);
      // Both as they are read back, so that they compare alike.
      const isSuperseded = async (): Promise<boolean> => supersedes(loadPolicy(bytes), await readPolicyFile(out!));
      await writeKeeping(out!, bytes, isSuperseded, terminal);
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
