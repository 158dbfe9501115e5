// Under a cost or a cap, a choice depends on the past: on what is held, and on the switches that are left.

import { constant, evaluate } from "../../engine/index.ts";
import type { Terms } from "../../pricing/host.ts";
import type { Chooser, Job } from "../../pricing/internals.ts";
import { assetNames, formatCount, formatPosition } from "../format.ts";
import { effectOf } from "./choices.ts";
import { ranking } from "./numbers.ts";

export interface Past {
  /** The units of each asset. */
  held: number[];
  switchesLeft?: number;
}

/** The past that today's choice leaves, or `undefined` if the past does not matter. */
export async function pastAfterToday(job: Job, choose: Chooser): Promise<Past | undefined> {
  const { model, terms } = job;
  if (!model.contract.remembers) return undefined;
  const { units } = effectOf(job, choose, model.contract.start(1), constant(0, [], "uint32"));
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

/** Such as "holding +1 Gold, with 2 switches left". */
export function describePast({ held, switchesLeft }: Past, terms: Terms): string {
  const switches = switchesLeft === undefined ? "" : `, with ${formatCount(switchesLeft, "switch", "switches")} left`;
  return `holding ${formatPosition(held, assetNames(terms)) || "nothing"}${switches}`;
}
