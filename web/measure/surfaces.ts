// Today's price under a policy, had the trade begun somewhere else: by simulation, and by the policy's critic.

import { constant, evaluate, iota, type Random, type Tensor } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { initialSurplus } from "../../pricing/account.ts";
import type { Job } from "../../pricing/job.ts";
import type { State } from "../../pricing/simulation/model.ts";
import { simulate } from "../../pricing/simulation/paths.ts";
import { chunkFor, streamPaths, workPerPath } from "../../pricing/simulation/stream.ts";
import { column, list } from "../../pricing/simulation/tables.ts";
import { Tally } from "../../pricing/statistics.ts";
import { modulo } from "../../rl/tensors.ts";
import type { Axis, Surfaces } from "../data.ts";
import { assetNames } from "../format.ts";
import { around, ranking, rounded, tabulate } from "./numbers.ts";
import type { Player } from "./player.ts";

/** Of today's spot. The paper's surfaces also run to 3. */
const MULTIPLES = range(12).map((i) => (i + 1) / 4);
/** In the model's unit, about today's. */
const SURPLUSES = around(0, 3, 13);

export const SURFACE_NODES = MULTIPLES.length * SURPLUSES.length;

/** The assets by how far each can move the account today, furthest first. */
export async function riskiestAssets(job: Job): Promise<number[]> {
  const [risks] = await evaluate(await job.device(), [job.model.risks(job.model.start(1))]);
  return ranking([...risks!]);
}

/** `state` with one asset's spots multiplied by `factor`, a scalar or [paths]. */
export function withSpotMoved(state: State, asset: number, factor: Tensor): State {
  const isMoved = column(range(state.spots.shape[0]!).map((i) => Number(i === asset))).equal(1);
  return { ...state, spots: state.spots.mul(isMoved.select(factor, 1)) };
}

interface Direction extends Axis {
  /** `node` is uint32 [paths], and indexes `values`. */
  move(state: State, node: Tensor): State;
}

/** The spot and the account; or with several assets, the spots of the two riskiest. */
async function directionsOf(job: Job): Promise<[Direction, Direction]> {
  const { model, terms } = job;
  const spotOf = (asset: number): Direction => ({
    label: `Spot of ${assetNames(terms)[asset]}`,
    values: MULTIPLES.map((multiple) => rounded(multiple * terms.assets[asset]!.spot, 9)),
    move: (state, node) => withSpotMoved(state, asset, list(MULTIPLES).gather(node)),
  });
  if (model.assets > 1) {
    const [first, second] = (await riskiestAssets(job)).slice(0, 2).sort((i, j) => i - j);
    return [spotOf(first!), spotOf(second!)];
  }
  const account: Direction = {
    label: "Account",
    values: SURPLUSES.map((surplus) => rounded(initialSurplus(terms) + surplus * model.unit, 9)),
    move: (state, node) => ({ ...state, surplus: state.surplus.add(list(SURPLUSES).gather(node)) }),
  };
  return [spotOf(0), account];
}

/** Every node meets the same `paths` paths, so the surface is smooth and its errors move together. */
export async function priceSurfaces(job: Job, players: readonly Player[], paths: number): Promise<Surfaces> {
  const { model, options } = job;
  const [device, [x, y]] = [await job.device(), await directionsOf(job)];
  const [rows, columns] = [y.values.length, x.values.length];
  const nodes = rows * columns;
  const stateAt = (node: Tensor): State =>
    y.move(x.move(model.start(node.size), modulo(node, columns)), node.div(columns));
  const tableOf = (valueAt: (node: number) => number): number[][] =>
    tabulate(rows, columns, (row, across) => rounded(valueAt(row * columns + across)));

  const policies: Surfaces["policies"] = [];
  for (const { method, choose, work, critic } of players) {
    const trace = (chunk: number, random: Random, first: Tensor): Tensor[] => {
      const lanes = iota(chunk).add(first);
      const today = stateAt(lanes.div(paths));
      const { earned } = simulate(model, choose, chunk, random.onPaths(modulo(lanes, paths)), { today });
      return [earned.add(model.payoff(today))];
    };
    const values = new Float64Array(nodes * paths);
    const chunk = chunkFor(device, workPerPath(model, work), values.length);
    const stream = { paths: values.length, chunk, random: job.random("pricing"), signal: options.signal };
    let done = 0;
    for await (const [part] of streamPaths(device, trace, stream)) {
      values.set(part!, done);
      done += part!.length;
      job.report({ stage: "simulating", method: `${method}'s price surface`, fraction: done / values.length });
    }
    const tallies = range(nodes).map(() => new Tally());
    tallies.forEach((tally, node) => tally.add(values.subarray(node * paths, (node + 1) * paths)));
    const [opinions] = critic ? await evaluate(device, [critic(stateAt(iota(nodes)), constant(0, [], "uint32"))]) : [];
    policies.push({
      method,
      simulated: tableOf((node) => tallies[node]!.mean * model.unit),
      standardErrors: tableOf((node) => tallies[node]!.standardError * model.unit),
      ...(opinions && { critic: tableOf((node) => opinions[node]!) }),
    });
  }
  return { x: { label: x.label, values: x.values }, y: { label: y.label, values: y.values }, paths, policies };
}
