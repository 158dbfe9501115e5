// Every choice that the holder has on a date, but for exercise.

import { modulo, range, stack, type Tensor, variable } from "../../engine/internals.ts";
import type { Choice } from "../contract/actions.ts";
import type { Model } from "../simulation/model.ts";

/** Beyond this many, the choices are not all tried. */
export const MOST_CHOICES = 4096;

export interface Choices {
  count: number;
  /** For uint32 [lanes] numbers below `count`. */
  at(numbers: Tensor): Choice;
}

/** The actions that hold different things. Under simultaneous limits, a list of levels for each asset. */
function distinctActions({ contract, custom, assets }: Model): number[][] {
  const { actions, levels, isIdle } = contract;
  const isFixed = actions.levels === levels.length && !custom.contract?.positions;
  const distinct = (holdingOf: (action: number) => unknown): number[] => [
    ...new Map(range(actions.count).map((action) => [isFixed || isIdle ? holdingOf(action) : action, action])).values(),
  ];
  if (actions.isSimultaneous) return range(assets).map((i) => distinct((level) => levels[level]?.[i] ?? 0));
  return [
    distinct((action) => {
      const { level, asset } = actions.decode(action);
      return levels[level]?.[asset] ? `${asset} ${levels[level][asset]}` : "flat";
    }),
  ];
}

export function choicesOf(model: Model): Choices {
  const { actions, entries } = model.contract;
  const lists = distinctActions(model);
  return {
    count: lists.reduce((count, list) => count * list.length, entries),
    at(numbers) {
      // A number's digits are its entry, and then its place in each list.
      let rest = numbers;
      const digit = (base: number): Tensor => {
        const remainder = modulo(rest, base).minimum(base - 1);
        rest = rest.div(base);
        return remainder;
      };
      const entry = digit(entries);
      const rows = lists.map((list) => variable([list.length], list, "uint32").gather(digit(list.length)));
      return { action: stack(rows).reshape(actions.shape(numbers.size)), entry };
    },
  };
}
