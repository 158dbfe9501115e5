// Today's price under a policy, had the trade begun somewhere else: by simulation, and by the policy's critic.

import { modulo } from "../../engine/batch.ts";
import { constant, evaluate, iota, type Tensor } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { initialSurplus } from "../../pricing/host.ts";
import { column, type Job, list, simulate, type State } from "../../pricing/internals.ts";
import type { Axis, Surfaces } from "../data.ts";
import { assetNames } from "../format.ts";
import { accountScaleOf } from "./account.ts";
import { between, rounded, tabulate, tallyOf } from "./numbers.ts";
import { riskiestAssets } from "./plane.ts";
import type { Player } from "./player.ts";
import { replay } from "./replay.ts";

/** Of today's spot. The paper's surfaces also run to 3. */
const MULTIPLES = range(12).map((i) => (i + 1) / 4);
/** In the model's unit, about today's. */
const SURPLUSES = between(-3, 3, 13);

export const SURFACE_NODES = MULTIPLES.length * SURPLUSES.length;

/** `state` with one asset's spots multiplied by `factor`, a scalar or [paths]. */
function withSpotMoved(state: State, asset: number, factor: Tensor): State {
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
  const { model } = job;
  const [x, y] = await directionsOf(job);
  const [rows, columns] = [y.values.length, x.values.length];
  const stateAt = (node: Tensor): State =>
    y.move(x.move(model.contract.start(node.size), modulo(node, columns)), node.div(columns));
  const tableOf = (values: ArrayLike<number>): number[][] =>
    tabulate(rows, columns, (row, across) => rounded(values[row * columns + across]!));

  const policies: Surfaces["policies"] = [];
  for (const { method, choose, critic } of players) {
    const samples = await replay(job, `${method}'s price surface`, rows * columns, (node) => {
      const today = stateAt(node.broadcastTo([paths]));
      return simulate(model, choose, paths, job.random("pricing"), { today }).earned.add(model.contract.payoff(today));
    });
    const tallies = samples.map(tallyOf);
    const estimates = critic?.(stateAt(iota(rows * columns)), constant(0, [], "uint32"));
    policies.push({
      method,
      simulated: tableOf(tallies.map(({ mean }) => mean * model.unit)),
      standardErrors: tableOf(tallies.map(({ standardError }) => standardError * model.unit)),
      ...(estimates && { critic: tableOf((await evaluate(await job.device(), [estimates]))[0]!) }),
    });
  }
  const axisOf = ({ label, values }: Direction): Axis => ({ label, values });
  const accountScale = model.assets === 1 && { accountScale: accountScaleOf(job.terms) };
  return { x: axisOf(x), y: axisOf(y), ...accountScale, paths, policies };
}
