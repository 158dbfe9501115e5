// The files that earlier versions stored. test/fixtures/stored/README.md describes them.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./cli.ts";

export const STORED = join(ROOT, "test/fixtures/stored");

/** Each folder's `recorded.json`, with the `folder`'s name. */
export function storedFolders() {
  const folders = readdirSync(STORED, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return folders.map(({ name }) => ({ folder: name, ...JSON.parse(readStored(`${name}/recorded.json`).toString()) }));
}

export const readStored = (path) => readFileSync(join(STORED, path));

/** Every file of one kind: what was recorded of it, its `path` and `bytes`, and the `release` that wrote it, if one did. */
export function storedFiles(kind) {
  return storedFolders().flatMap(({ folder, release, [kind]: records = {} }) =>
    Object.entries(records).map(([name, record]) => {
      const path = `${folder}/${name}`;
      return { ...record, folder, release, path, bytes: readStored(path) };
    }),
  );
}

/** The functions that stored policies were trained with. A file cannot hold them. */
const CUSTOM = {
  market: {
    martingale: true,
    step: ({ volatilities, duration, random, shocks }) => ({
      growth: shocks(random).sign().mul(volatilities).mul(duration.sqrt()).add(1),
    }),
  },
  payoff: { value: (account) => account.clamp(0, 30), positions: [-1, 0, 1] },
  contract: {
    start: ({ account }) => ({ peak: account }),
    step: ({ account, state }) => ({ state: { peak: state.peak.maximum(account) } }),
  },
  features: ({ account }) => account.div(20).reshape([1, ...account.shape]),
};

export const customOptions = (parts) => Object.fromEntries(parts.map((part) => [part, CUSTOM[part]]));

/** The mean payoff on these paths shows whether a policy still makes the same choices. */
export const FIXED_PATHS = { paths: 4096, varianceReduction: false, upperBound: false };
