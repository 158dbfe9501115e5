// Every action, and every mode: what a cost or a cap makes the contract remember. Looking ahead tries them all.

import { iota, type Tensor, type Tensors, variable } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { list } from "../base/tables.ts";
import { UPPER } from "../contract/actions.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "./model.ts";
import { isEven } from "./value-pieces.ts";

export interface Choices {
  /** The numbers of modes and of actions. A contract that remembers nothing has one mode. */
  modes: number;
  actions: number;
  /** Whether only long positions are listed: a short one is worth what the long one is at the opposite surplus. */
  isHalved: boolean;
  /** For uint32 [lanes] numbers of modes: `held` and `switchesLeft`, where the state has them. */
  modeAt(mode: Tensor): Tensors;
  actionAt(action: Tensor): Tensor;
  /** uint32 [lanes] */
  modeOf(state: State): Tensor;
}

const distinct = <Item>(items: Item[], keyOf: (item: Item) => unknown = String): Item[] => [
  ...new Map(items.map((item) => [keyOf(item), item])).values(),
];

/** Every way to take one entry from each list. */
function combinations(lists: number[][]): number[][] {
  return lists.reduce((rows: number[][], entries) => rows.flatMap((row) => entries.map((x) => [...row, x])), [[]]);
}

/** Each has an entry for each asset under simultaneous holding, and otherwise one. Of equal actions, the last is listed. */
function listActions({ contract, assets }: Model): number[][] {
  const { actions, levels, remembers } = contract;
  const listed = (holdingOf: (action: number) => unknown): number[] =>
    remembers ? range(actions.count) : distinct(range(actions.count), holdingOf);
  if (actions.isSimultaneous) return combinations(range(assets).map((i) => listed((level) => levels[level]![i])));
  return listed((action) => {
    const { level, asset } = actions.decode(action);
    return levels[level]![asset] ? `${asset} ${levels[level]![asset]}` : "flat";
  }).map((action) => [action]);
}

/** The units that can ever be held. */
function listPositions({ contract, terms }: Model): number[][] {
  const byAsset = terms.startingPosition.map((start, i) => {
    const [min, max] = terms.limits[i]!;
    return distinct([start, Math.min(Math.max(start, min), max), ...contract.levels.map((level) => level[i]!)]);
  });
  if (contract.actions.isSimultaneous) return combinations(byAsset);
  return distinct(
    byAsset.flatMap((units, i) => [0, ...units].map((held) => byAsset.map((_, j) => (j === i ? held : 0)))),
  );
}

/** Looks up rows of a table by uint32 [lanes]: [columns, lanes]. */
function lookUp(rows: number[][], dtype?: "uint32"): (row: Tensor) => Tensor {
  const table = variable([rows.length, rows[0]!.length, 1], rows.flat(), dtype);
  return (row) => table.gather(row.minimum(rows.length - 1));
}

/** Not for a user's contract, whose state cannot be listed. */
export function choicesOf(model: Model): Choices {
  const { contract, terms, steps } = model;
  const isHalved = isEven(model) && !contract.actions.isSimultaneous && !terms.position;
  const isListed = ([action]: number[]): boolean => !isHalved || contract.actions.decode(action!).level === UPPER;
  const actions = listActions(model).filter(isListed);
  const actionRows = lookUp(actions, "uint32");
  const ofActions = {
    actions: actions.length,
    isHalved,
    actionAt: (action: Tensor) => actionRows(action).reshape(contract.actions.shape(action.size)),
  };
  if (!contract.remembers) {
    return { ...ofActions, modes: 1, modeAt: () => ({}), modeOf: ({ spots }) => iota(spots.shape[1]!).mul(0) };
  }

  const holdings = listPositions(model).map((units) => contract.units.holdingOf(units));
  const { maxSwitches } = terms;
  // A cap that cannot be reached needs no count.
  const counts = maxSwitches < steps ? range(maxSwitches + 1) : [Math.min(maxSwitches, steps + 1)];
  const heldAt = lookUp(counts.flatMap(() => holdings));
  const switches = list(counts.flatMap((count) => holdings.map(() => count)));
  return {
    ...ofActions,
    modes: switches.size,
    modeAt: (mode) => ({ held: heldAt(mode), ...(maxSwitches < Infinity && { switchesLeft: switches.gather(mode) }) }),
    modeOf({ held, switchesLeft }) {
      const all = variable([holdings.length, model.assets, 1], holdings.flat());
      const nearest = all.sub(held!).abs().sum(1).neg().argmax(0);
      return counts.length > 1 ? switchesLeft!.round().toUint().mul(holdings.length).add(nearest) : nearest;
    },
  };
}
