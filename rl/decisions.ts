// An action is one decision, or several that are drawn independently, so that their product is never listed. Logits
// come as a list: one tensor [choices, batch], or some tensors [choices, rows, batch] with a decision in each row.

import { concat, constant, iota, Random, type Shape, type Tensor } from "../engine/index.ts";
import { sizeOf } from "../engine/shape.ts";
import type { Environment } from "./environment.ts";

export function decisionsOf({ decisions }: Environment, outputs: Tensor): Tensor[] {
  return decisions?.(outputs) ?? [outputs];
}

/** The decisions for outputs of 0, which have the shapes of all others. */
export function blankDecisions(environment: Environment, groups: number, batch: number): Tensor[] {
  return decisionsOf(environment, constant(0, [environment.actions * groups, batch]));
}

export function mostProbable(decisions: readonly Tensor[]): Tensor {
  return concat(decisions.map((logits) => logits.argmax(0)));
}

export function sampleAction(decisions: readonly Tensor[], random: Random): Tensor {
  return concat(decisions.map((logits, i) => (i === 0 ? random : random.stream(i)).categorical(logits.softmax(0))));
}

/**
 * The most probable action with one decision changed. The odds of each change are its choice's probability over the
 * likeliest one's, to the power `trust` [batch]. It is drawn as the largest of their logarithms plus Gumbel noise.
 */
export function sampleRival(decisions: readonly Tensor[], trust: Tensor, random: Random): Tensor {
  const changes = decisions.map((logits, i) => {
    const gumbel = random.stream(i).uniform(logits.shape).log().neg().log().neg();
    const odds = isChoice(logits, logits.argmax(0)).select(-1e30, logits.sub(logits.max(0)).mulAdd(trust, gumbel));
    return { choice: odds.argmax(0), odds: odds.max(0) };
  });
  const [choices, odds] = [concat(changes.map(({ choice }) => choice)), concat(changes.map(({ odds }) => odds))];
  return odds.shape.length === 1 ? choices : isChoice(odds, odds.argmax(0)).select(choices, mostProbable(decisions));
}

/** bool, with the shape of `logits`: where the first axis is at `taken`. */
export function isChoice({ shape }: Tensor, taken: Tensor): Tensor {
  return iota(shape[0]!)
    .reshape(shape.map((length, axis) => (axis === 0 ? length : 1)))
    .equal(taken);
}

/** Cuts `joined` along its first axis into one tensor for each of `shapes`, whose last axes are its own. */
export function split(joined: Tensor, shapes: readonly Shape[]): Tensor[] {
  const perRow = joined.size / joined.shape[0]!;
  let end = 0;
  return shapes.map((shape) => joined.slice(end, (end += sizeOf(shape) / perRow)).reshape(shape));
}

/** [batch], from a tensor [batch] or [rows, batch] for each of the logits: the sum of their rows' sums, or means. */
export function total(parts: readonly Tensor[], overRows: "sum" | "mean"): Tensor {
  return parts.map((part) => (part.shape.length > 1 ? part[overRows](0) : part)).reduce((sum, part) => sum.add(part));
}
