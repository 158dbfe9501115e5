// Paths of the account under a policy, with its probabilities or its positions along them.

import { concat, evaluate, stack, type Tensor } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { periodsOf } from "../../pricing/host.ts";
import { type Job, simulate } from "../../pricing/internals.ts";
import type { AccountPaths } from "../data.ts";
import { assetNames } from "../format.ts";
import { effectOfChoice } from "./choices.ts";
import { ranking, rounded, tabulate } from "./numbers.ts";
import { thinned, tradingSteps } from "./plane.ts";
import { actionNames, type Player } from "./player.ts";

const MOST = { paths: 1000, assets: 4, points: 10_000, recordedNumbers: 2 ** 22 };

export async function accountPaths(job: Job, player: Player): Promise<AccountPaths> {
  const { model, terms } = job;
  const steps = thinned(tradingSteps(job));
  const fitting = Math.min(MOST.points / steps.length, MOST.recordedNumbers / (model.steps * 2 * model.assets));
  const paths = Math.min(MOST.paths, Math.ceil(fitting));
  const { probabilities } = player;
  const { recorded, end } = simulate(model, player.choose, paths, job.random("pricing"), {
    varianceReduction: false,
    record: (state, step, choice) => ({
      surplus: state.surplus,
      live: state.live?.toFloat() ?? state.surplus.filledWith(1),
      layers: probabilities?.(state, step) ?? effectOfChoice(model, state, step, choice).units,
    }),
  });
  const withEnd = (dates: Tensor, last: Tensor): Tensor => concat([dates, stack([last])]);
  const [surpluses, live, layers] = await evaluate(await job.device(), [
    withEnd(recorded.surplus, end.surplus),
    withEnd(recorded.live, end.live?.toFloat() ?? end.surplus.filledWith(1)),
    recorded.layers,
  ]);

  const labels = probabilities ? actionNames(model) : assetNames(terms);
  const tables = labels.map((_, layer) =>
    tabulate(steps.length, paths, (date, path) => {
      const step = steps[date]!;
      if (!live![(step + 1) * paths + path]) return null;
      const value = layers![(step * labels.length + layer) * paths + path]!;
      return probabilities ? Number(value.toFixed(3)) : rounded(value, 3);
    }),
  );
  const assetOf = (layer: number): number => (probabilities ? model.contract.actions.decode(layer).asset : layer);
  const use = range(model.assets).fill(0);
  tables.forEach((table, layer) => table.flat().forEach((value) => (use[assetOf(layer)]! += Math.abs(value ?? 0))));
  const heldMost = ranking(use).slice(0, MOST.assets);

  const periods = periodsOf(terms);
  return {
    method: player.method,
    times: [...steps.map((step) => periods[step]!.start), terms.maturity],
    accounts: tabulate(steps.length + 1, paths, (date, path) => {
      const at = (steps[date] ?? model.steps) * paths + path;
      return live![at] ? rounded(surpluses![at]! * model.unit) : null;
    }),
    shows: probabilities ? "probability" : "units",
    layers: range(labels.length)
      .filter((layer) => heldMost.includes(assetOf(layer)))
      .map((layer) => ({
        label: labels[layer]!,
        values: tables[layer]!,
        range: probabilities ? [0, 1] : [...terms.limits[layer]!],
      })),
    assetsLeftOut: model.assets - heldMost.length,
    range: probabilities ? [0, 1] : [Math.min(...terms.limits.flat()), Math.max(...terms.limits.flat())],
  };
}
