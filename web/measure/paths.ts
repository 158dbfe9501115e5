// Paths of the account under a policy, with what the policy thought along them.

import { evaluate } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { periodsOf } from "../../pricing/host.ts";
import { type Job, simulate } from "../../pricing/internals.ts";
import type { AccountPaths } from "../data.ts";
import { assetNames } from "../format.ts";
import { ranking, rounded, tabulate } from "./numbers.ts";
import { actionNames, type Player } from "./player.ts";

const MOST = { paths: 1000, dates: 64, assets: 4, points: 10_000, recordedNumbers: 2 ** 22 };

/** At most `MOST.dates` steps, evenly spread over those at which there is a choice. */
export function stepsToShow({ model, terms }: Job): number[] {
  const first = terms.position ? 1 : 0;
  const count = Math.min(MOST.dates, model.steps - first);
  return range(count).map((i) => first + Math.floor((i * (model.steps - first)) / count));
}

export async function accountPaths(job: Job, player: Player): Promise<AccountPaths> {
  const { model, terms } = job;
  const steps = stepsToShow(job);
  const fitting = Math.min(
    MOST.points / steps.length,
    MOST.recordedNumbers / (model.steps * model.contract.actions.count),
  );
  const paths = Math.min(MOST.paths, Math.ceil(fitting));
  const { recorded, end } = simulate(model, player.choose, paths, job.random("pricing"), {
    varianceReduction: false,
    record: (state, step, choice) => ({
      surplus: state.surplus,
      layers: choice.units ?? player.probabilities(state, step),
    }),
  });
  const [before, last, layers] = await evaluate(await job.device(), [recorded.surplus, end.surplus, recorded.layers]);

  const labels = player.isContinuous ? assetNames(terms) : actionNames(model);
  const tables = labels.map((_, layer) =>
    tabulate(steps.length, paths, (date, path) => layers![(steps[date]! * labels.length + layer) * paths + path]!),
  );
  const assetOf = (layer: number): number => model.contract.actions.decode(layer).asset;
  const use = range(model.assets).fill(0);
  tables.forEach((table, layer) => table.flat().forEach((value) => (use[assetOf(layer)]! += Math.abs(value))));
  const favourites = ranking(use).slice(0, MOST.assets);

  const periods = periodsOf(terms);
  const surpluses = [...steps.map((step) => before!.subarray(step * paths, (step + 1) * paths)), last!];
  return {
    method: player.method,
    times: [...steps.map((step) => periods[step]!.start), terms.maturity],
    accounts: surpluses.map((row) => Array.from(row, (surplus) => rounded(surplus * model.unit))),
    layers: range(labels.length)
      .filter((layer) => favourites.includes(assetOf(layer)))
      .map((layer) => ({
        label: labels[layer]!,
        values: tables[layer]!.map((row) =>
          row.map((x) => (player.isContinuous ? rounded(x, 3) : Number(x.toFixed(3)))),
        ),
      })),
    assetsLeftOut: model.assets - favourites.length,
    range: player.isContinuous ? [Math.min(...terms.limits.flat()), Math.max(...terms.limits.flat())] : [0, 1],
  };
}
