// Under a cost or a cap, a choice depends on the past. A strategy map shows it for one past: that of today's choice.

import { constant, evaluate } from "../../engine/index.ts";
import type { Chooser, Job } from "../../pricing/internals.ts";
import { formatPosition } from "../format.ts";
import { effectOf } from "./choices.ts";
import { ranking } from "./numbers.ts";

export interface Memory {
  /** The units of each asset. */
  held: number[];
  switchesLeft?: number;
}

/** After today's choice, or `undefined` if the past does not matter. */
export async function memoryOf(job: Job, choose: Chooser): Promise<Memory | undefined> {
  const { model, terms } = job;
  if (!model.contract.remembers) return undefined;
  const [state, step] = [model.contract.start(1), constant(0, [], "uint32")];
  const { units } = effectOf(model, state, step, choose(model, state, step, job.random("watching")));
  const [values] = await evaluate(await job.device(), [units]);
  const { limits, startingPosition, maxSwitches } = terms;
  // Float32 has rounded the units.
  const held = startingPosition.map((start, i) => {
    const sources = [start, 0, ...limits[i]!];
    return sources[ranking(sources.map((source) => -Math.abs(source - values![i]!)))[0]!]!;
  });
  const hasSwitched = held.some((units, i) => units !== startingPosition[i]);
  return { held, ...(maxSwitches < Infinity && { switchesLeft: maxSwitches - Number(hasSwitched) }) };
}

export function describeMemory({ held, switchesLeft }: Memory, names: readonly string[]): string {
  const switches =
    switchesLeft === undefined ? "" : `, and may switch ${switchesLeft === 1 ? "once" : `${switchesLeft} times`} more`;
  return `The holder comes to each state holding ${formatPosition(held, names) || "nothing"}${switches}.`;
}
