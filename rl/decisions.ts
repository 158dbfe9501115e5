// An action is one decision, or several that are drawn independently, so that their product is never listed. Logits
// come as a list: one tensor [choices, batch], or some tensors [choices, rows, batch] with a decision in each row.
// A choice is ruled out by its logit, whether `decisions` or `allowed` does it.

import { concat, constant, iota, Random, type Shape, sizeOf, type Tensor } from "../engine/internals.ts";
import { type Environment, featureShape } from "./environment.ts";

/** The logit of a choice that is not allowed. It is finite, since WGSL promises nothing about infinity. */
export const RULED_OUT = -1e30;

/** bool, from logits or log-probabilities: the choices that are not ruled out. */
export function isOpen(logits: Tensor): Tensor {
  return logits.greater(RULED_OUT / 2);
}

/** `allowed` is bool [all the logits, batch]. */
export function decisionsOf({ decisions }: Environment, outputs: Tensor, allowed?: Tensor): Tensor[] {
  const all = decisions?.(outputs) ?? [outputs];
  return allowed ? split(allowed, all).map((part, i) => part.select(all[i]!, RULED_OUT)) : all;
}

/** The decisions for outputs of 0, which have the shapes of all others. */
export function blankDecisions(environment: Environment, batch: number, allowed?: Tensor): Tensor[] {
  const groups = featureShape(environment)[1] ?? 1;
  return decisionsOf(environment, constant(0, [environment.actions * groups, batch]), allowed);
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
 * Where no other choice is open, the action is its own rival.
 */
export function sampleRival(decisions: readonly Tensor[], trust: Tensor, random: Random): Tensor {
  const changes = decisions.map((logits, i) => {
    const gumbel = random.stream(i).uniform(logits.shape).log().neg().log().neg();
    const drawn = isOpen(logits).select(logits.sub(logits.max(0)).mulAdd(trust, gumbel), RULED_OUT);
    const odds = isChoice(logits, logits.argmax(0)).select(RULED_OUT / 2, drawn);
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

/** [all their rows, batch], from tensors [...rows, batch]. */
export function joined(parts: readonly Tensor[]): Tensor {
  return concat(parts.map((part) => part.reshape([-1, part.shape.at(-1)!])));
}

/** Cuts `whole` along its first axis into one tensor with the shape of each of `parts`, whose last axes are its own. */
export function split(whole: Tensor, parts: readonly { shape: Shape }[]): Tensor[] {
  const perRow = whole.size / whole.shape[0]!;
  let end = 0;
  return parts.map(({ shape }) => whole.slice(end, (end += sizeOf(shape) / perRow)).reshape(shape));
}

/** [batch], from a tensor [batch] or [rows, batch] for each of the logits: the sum of their rows' sums, or means. */
export function total(parts: readonly Tensor[], overRows: "sum" | "mean"): Tensor {
  return parts.map((part) => (part.shape.length > 1 ? part[overRows](0) : part)).reduce((sum, part) => sum.add(part));
}
