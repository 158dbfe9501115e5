// The benchmark's command line.

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { FILTER_HELP } from "../suite.ts";
import { USUAL_EFFORT } from "../timing.ts";

export const USAGE = `Usage: npm run bench -- [FILTER...] [options]

${FILTER_HELP}

  --backend NAME   wasm or webgpu; by default both
  --threads N      for wasm; by default 1, and then one a core
  --strict         for wasm, forgo relaxed SIMD; by default both ways on one thread
  --rounds N       the turns that each library takes; by default ${USUAL_EFFORT.rounds}
  --no-peers       measure this engine alone
  --against DIR    time each case beside another built checkout of this project
  --python PATH    a Python that has PyTorch; by default python3
  --json           print { machine, results, commands, sizes } in place of tables
  --write FILE     put the tables between the "results" comments of a Markdown file`;

function countOf(flag: string, text: string | undefined): number | undefined {
  if (text === undefined || /^[1-9]\d*$/.test(text)) return text === undefined ? text : Number(text);
  throw new RangeError(`--${flag} must be a whole number from 1, not ${text}`);
}

export function readOptions(args: string[]) {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      backend: text,
      threads: text,
      strict: flag,
      rounds: text,
      "no-peers": flag,
      against: text,
      python: text,
      json: flag,
      write: text,
      help: flag,
    },
  });
  const { backend, against, python = "python3" } = values;
  if (backend !== undefined && backend !== "wasm" && backend !== "webgpu") {
    throw new RangeError(`--backend must be wasm or webgpu, not ${backend}`);
  }
  const effort = { ...USUAL_EFFORT, rounds: countOf("rounds", values.rounds) ?? USUAL_EFFORT.rounds };
  return {
    ...values,
    backend: backend as "wasm" | "webgpu" | undefined,
    python,
    against: against === undefined ? against : resolve(against),
    effort,
    threads: countOf("threads", values.threads),
    filters: positionals,
  };
}

export type Options = ReturnType<typeof readOptions>;
