import { InputError, readNumber, readOptions, RUN_CHECKS, type RunOptions } from "../../pricing/host.ts";
import { isChild, serveParent } from "../book/child.ts";
import { QUEUE_FLAG, readAddress } from "../book/redis.ts";
import { work } from "../book/worker.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS } from "../common-flags.ts";

export const command = defineCommand({
  description: `Prices the trades that book --queue sends, one at a time, until it is stopped. Run any number of workers, on any
machines that have this release. On Ctrl-C a worker hands back the trade that it was pricing.`,
  flags: {
    queue: { ...QUEUE_FLAG, help: `${QUEUE_FLAG.help} (required)` },
    stallTimeout: {
      type: "number",
      value: "SECONDS",
      help: "Silence after which its trade is reassigned (default 15)",
    },
    threads: DEVICE_FLAGS.threads,
  },
  async run({ flags: { queue, stallTimeout = 15, ...deviceFlags }, terminal, signal }) {
    const { threads } = readOptions(deviceFlags as RunOptions, RUN_CHECKS);
    if (isChild) return serveParent(threads);
    if (queue === undefined) throw new InputError("is missing: give the URL of the book's Redis", "queue");
    readNumber(stallTimeout, "stallTimeout", { min: 1, max: 86_400 });
    return work({ address: readAddress(queue), threads, stallTimeout, terminal, signal });
  },
});
