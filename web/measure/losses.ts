// Total variation against Kullback-Leibler, taken from the loss that `pg` trains on.

import { constant, type Device, evaluate, scan, stack } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { column, list } from "../../pricing/simulation/tables.ts";
import { pgLoss } from "../../rl/pg.ts";
import type { Losses } from "../data.ts";
import { rounded } from "./numbers.ts";

export async function compareLosses(device: Device): Promise<Losses> {
  const probabilities = range(99).map((i) => (i + 1) / 100);
  const { outputs } = scan(probabilities.length, { unused: constant(0) }, (state, i) => {
    const first = list(probabilities).gather(i);
    const logits = stack([first, first.subFrom(1)])
      .log()
      .reshape([2, 1]);
    const [costs, entropyWeight] = [column([0, 1]), constant(0)];
    // A label that is certain has no entropy, so the cross-entropy is the divergence.
    const divergence = pgLoss(logits, costs, "cross-entropy", entropyWeight);
    return { state, outputs: { variation: pgLoss(logits, costs, "total-variation", entropyWeight), divergence } };
  });
  const values = await evaluate(device, [outputs.variation, outputs.divergence]);
  const [totalVariation, kullbackLeibler] = values.map((losses) => Array.from(losses, (loss) => rounded(loss)));
  return { probabilities, totalVariation: totalVariation!, kullbackLeibler: kullbackLeibler! };
}
