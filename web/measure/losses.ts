// Total variation against Kullback-Leibler, taken from the loss that `pg` trains on.

import { type Device, evaluate, stack } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { column, list } from "../../pricing/internals.ts";
import { misfitOf } from "../../rl/pg.ts";
import type { Losses } from "../data.ts";
import { rounded } from "./numbers.ts";

export async function compareLosses(device: Device): Promise<Losses> {
  const probabilities = range(99).map((i) => (i + 1) / 100);
  const first = list(probabilities);
  const [logPolicy, costs] = [stack([first, first.subFrom(1)]).log(), column([0, 1])];
  // A label that is certain has no entropy, so the cross-entropy is the divergence.
  const losses = [misfitOf(logPolicy, costs, "total-variation"), misfitOf(logPolicy, costs, "cross-entropy")];
  const [variation, divergence] = (await evaluate(device, losses)).map((row) => Array.from(row, (x) => rounded(x)));
  return { probabilities, totalVariation: variation!, kullbackLeibler: divergence! };
}
