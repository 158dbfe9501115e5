import { extname } from "node:path";
import { loadTensors, saveTensors } from "../../engine/safetensors.ts";
import { FILE_LIMITS } from "../../files/limits.ts";
import { isPathTable, pathTable, readPathTable, type Spots } from "../../files/paths.ts";
import { type HistoryOptions, readPriceHistory } from "../../files/prices/history.ts";
import { replay } from "../../files/prices/replay.ts";
import { contentOf } from "../../files/table.ts";
import { InputError, mismatch, readOptions, readTrade, type Terms } from "../../pricing/host.ts";
import type { SimulateOptions } from "../../pricing/index.ts";
import { Job, SIMULATE_CHECKS, simulateIn } from "../../pricing/internals.ts";
import { assetNames } from "../../web/format.ts";
import { describeEnds, summarise, summaryRows } from "../../web/path-summary.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS, HISTORY_FLAGS, LEARNING_FLAGS, METHOD_FLAGS } from "../common-flags.ts";
import { checkDistinct, checkWritable } from "../files/atomic.ts";
import { writeKeeping } from "../files/keep.ts";
import { inFile, readBytes, readText } from "../files/read.ts";
import { formatTable } from "../format.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP, unlessAborted } from "../inputs.ts";
import { withoutSignalHandlers } from "../signals.ts";
import { waitFor } from "../waiting.ts";

/** Marks the files that this command wrote, which a later run may replace. */
const METADATA = { content: "passport-options paths" };

const holdsTensors = (path: string): boolean => extname(path).toLowerCase() === ".safetensors";

function spotsInTensors(bytes: Uint8Array): Spots {
  try {
    const { spots } = loadTensors(bytes).tensors;
    if (spots) return spots;
  } catch (error) {
    throw new InputError((error as Error).message);
  }
  throw new InputError('it has no tensor named "spots"');
}

async function readSpots(path: string, bytes: Uint8Array, terms: Terms, options: HistoryOptions) {
  if (holdsTensors(path)) return inFile(path, () => ({ spots: spotsInTensors(bytes), notes: [] }));
  const content = await contentOf(bytes, path, options.sheet);
  const names = terms.assets.flatMap(({ name }) => name || []);
  const assets = options.assets ?? (names.length === terms.assets.length ? names : undefined);
  if (isPathTable(content))
    return { spots: inFile(path, () => readPathTable(content, assetNames(terms), options)), notes: [] };
  return withoutSignalHandlers(() =>
    replay(readPriceHistory([{ path, content }], { ...options, ...(assets && { assets }) }), terms, options),
  );
}

export const command = defineCommand({
  operand: "TRADE",
  description: `Plays the strategy that price would use, and prints the payoff's quantiles, the chance of an early end and the
exposure by date. ${TRADE_HELP}`,
  flags: {
    out: { type: "text", value: "FILE", help: "Where to save every path: a .safetensors or a .csv file" },
    paths: { type: "number", value: "N", help: "Simulate this many paths (default 10,000)" },
    spots: {
      type: "text",
      value: "FILE",
      help: "Play these paths in place of the market's, or replay a price history",
    },
    ...HISTORY_FLAGS,
    ...METHOD_FLAGS,
    ...DEVICE_FLAGS,
    ...LEARNING_FLAGS,
  },
  async run({ operand, flags: allFlags, terminal, signal }) {
    const { out, spots: source, ...others } = allFlags;
    const { assets, column, values, jumps, shift, sheet, dateOrder, decimal, delimiter, ...flags } = others;
    const trade = await readTradeFile(operand, signal);
    const terms = readTrade(trade);
    if (out !== undefined) {
      if (!/\.(safetensors|csv)$/i.test(out)) throw mismatch("out", "a name that ends in .safetensors or .csv", out);
      await checkDistinct(out, [operand, source ?? "", flags.policy ?? ""]);
      await checkWritable(out);
    }
    const bytes = source && (await unlessAborted(readBytes(source, FILE_LIMITS.policyBytes), signal));
    const history = { assets, column, values, jumps, shift, sheet, dateOrder, decimal, delimiter } as HistoryOptions;
    const given = bytes ? await readSpots(source, bytes, terms, history) : undefined;
    for (const note of given?.notes ?? []) terminal.note(note);

    const policy = flags.policy === undefined ? undefined : await readPolicyFile(flags.policy, signal);
    const options = { ...flags, policy, spots: given?.spots, signal, onProgress: terminal.onProgress };
    const work = Job.run(trade, readOptions(options as SimulateOptions, SIMULATE_CHECKS), async (job) => {
      const paths = await simulateIn(job);
      for (const note of job.notes) terminal.note(note);
      return paths;
    });
    const paths = await waitFor(work, terminal, signal);

    if (out !== undefined && holdsTensors(out)) {
      const isOurs = async (): Promise<boolean> =>
        loadTensors(await readBytes(out, FILE_LIMITS.policyBytes)).metadata.content === METADATA.content;
      await writeKeeping(out, saveTensors(paths, METADATA), isOurs, terminal);
    } else if (out !== undefined) {
      const parts = Array.from(pathTable(paths, assetNames(terms)), (part) => Buffer.from(part));
      const isOurs = async (): Promise<boolean> => (await readText(out)).startsWith(String(parts[0]));
      await writeKeeping(out, Buffer.concat(parts), isOurs, terminal);
    }
    const summary = summarise(paths);
    const rows = summaryRows(summary);
    const closing = describeEnds(summary) + (out ? ` The paths are in ${out}.` : "");
    terminal.result(summary, () => `${formatTable(rows, [...rows[0]!.keys()].slice(1))}\n\n${closing}`);
  },
});
