// What a learned price is never below: an asset's exact price alone, or else the best single holding.

import { constant, evaluate, range } from "../../engine/internals.ts";
import { hasEarlyExercise } from "../trade/account.ts";
import type { Terms } from "../trade/trade.ts";
import { type Candidate, valueOf } from "../simulation/estimator.ts";
import { holdValues } from "../simulation/hold.ts";
import type { Job } from "../simulation/job.ts";
import { type GridSolution, solveGrid, whyNoGrid } from "../methods/grid/index.ts";
import type { Solution } from "../methods/learning/agent.ts";
import { fixedStrategy } from "../methods/rules.ts";
import type { PriceResult } from "./result.ts";

function withOnly(asset: number, terms: Terms): Terms {
  const only = <Entry>(entries: readonly Entry[]): Entry[] => [entries[asset]!];
  const { assets, limits, position, startingPosition } = terms;
  return {
    ...terms,
    assets: only(assets),
    correlation: [[1]],
    holding: "one-at-a-time",
    limits: only(limits),
    position: position && only(position),
    startingPosition: only(startingPosition),
  };
}

/** The exact price of trading only the asset that is held, or else the best one to hold, where the grid gives it. */
async function aloneOf(job: Job): Promise<GridSolution | undefined> {
  const { model, terms, custom } = job;
  if (custom.market ?? custom.payoff ?? custom.contract) return undefined;
  if (terms.holding === "simultaneous") return undefined;
  const best = holdValues(model, model.contract.start(1), constant(0, [], "uint32"))
    .max(0)
    .argmax(0);
  const held = terms.startingPosition.findIndex(Boolean);
  const asset = held >= 0 ? held : (await evaluate(await job.device(), [best]))[0]![0]!;
  const alone = withOnly(asset, terms);
  if (whyNoGrid(alone)) return undefined;
  const solution = await solveGrid(alone, { pause: () => job.pacer.breathe() });
  const position = terms.assets.map((_, i) => (i === asset ? solution.position[0]! : 0));
  return { ...solution, position };
}

/**
 * The best action to keep until maturity, or until the first chance to exercise, if that earns more than `policy`. It
 * chooses on paths of its own, since choosing on the pricing paths would bias the price upwards.
 */
export async function atLeastHolding(job: Job, policy: Candidate): Promise<Candidate> {
  /** Paired paths tell apart strategies that differ by a few hundredths of a percent. */
  const PATHS = 32_768;
  const { actions, isIdle } = job.model.contract;
  if (isIdle) return policy;
  const random = job.random("choosing");
  const wishes = hasEarlyExercise(job.terms) ? [false, true] : [false];
  const holdings = wishes.flatMap((exercises) =>
    range(actions.count).map((action) => ({
      method: "best-holding",
      choose: fixedStrategy(action, exercises),
      mayBeFrozen: true,
    })),
  );
  const [values, paths] = [[] as number[], Math.ceil(PATHS / actions.count) + 1];
  for (const holding of holdings) values.push((await valueOf(job, [holding], { random, paths })).values[0]!.mean);
  const best = holdings[values.indexOf(Math.max(...values))]!;
  const { control: _, ...plain } = policy;
  const valuation = await valueOf(job, [plain, best], { random, stage: "choosing", paths: PATHS });
  return valuation.difference(0, 1).mean < 0 ? best : policy;
}

/** A strategy to simulate. Its price gives way to that of an asset `alone`. */
export type Floored = Solution & { alone?: GridSolution | undefined };

export async function withFloor(job: Job, solution: Solution): Promise<Floored> {
  const alone = await aloneOf(job);
  return { ...solution, alone, candidate: alone ? solution.candidate : await atLeastHolding(job, solution.candidate) };
}

/** From the `result` of simulating. The Greeks and the scenarios still come from the strategy. */
export function flooredPrice(result: PriceResult, { alone }: Floored): PriceResult {
  if (!alone || alone.price <= result.price) return result;
  const { price, error, position, exercise } = alone;
  const exact = { price, standardError: 0, position, method: "one-asset", ...(exercise !== undefined && { exercise }) };
  return { ...result, ...exact, interval: [Math.max(0, price - error), price + error] };
}
