// What `auto` is never below: an asset's exact price alone, or else the best single holding.

import { constant, evaluate } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { scalar } from "../../engine/variable.ts";
import { hasEarlyExercise } from "../trade/account.ts";
import type { Terms } from "../trade/trade.ts";
import { type Candidate, valueOf } from "../simulation/estimator.ts";
import { holdValues } from "../simulation/hold.ts";
import type { Job } from "../simulation/job.ts";
import { Model } from "../simulation/model.ts";
import type { Chooser } from "../simulation/paths.ts";
import { type GridSolution, solveGrid, whyNoGrid } from "../methods/grid/index.ts";
import { gridCandidate } from "../methods/grid/play.ts";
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

interface Alone extends GridSolution {
  /** The strategy that earns this price in the whole trade. */
  candidate: () => Promise<Candidate>;
}

/** The exact price of trading only the asset that is held, or else the best one to hold, where the grid gives it. */
async function aloneOf(job: Job): Promise<Alone | undefined> {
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
  const pause = (): Promise<void> => job.pacer.breathe();
  const solution = await solveGrid(alone, { pause });

  async function candidate(): Promise<Candidate> {
    const optimal = gridCandidate((await solveGrid(alone, { strategy: true, pause })).strategy!);
    const choose: Chooser = (whole, { spots, surplus, held, ...rest }, step, random) => {
      const part = new Model(withOnly(asset, whole.terms));
      const rate = scalar(whole.unit / part.unit);
      const own = {
        spots: spots.slice(asset, asset + 1),
        ...(held && { held: held.slice(asset, asset + 1).mul(rate) }),
      };
      const state = { ...rest, ...own, surplus: surplus.mul(rate) };
      const { exercise, ...choice } = optimal.choose(part, state, step, random);
      const units = part.contract.holding(state, step, choice).div(part.contract.units.holdingPerUnit);
      return { units: units.pad(asset, whole.assets - asset - 1), ...(exercise && { exercise }) };
    };
    return { ...optimal, method: "one-asset", choose, mayBeFrozen: false };
  }
  const position = terms.assets.map((_, i) => (i === asset ? solution.position[0]! : 0));
  return { ...solution, position, candidate };
}

/**
 * The best action to keep until maturity, or until the first chance to exercise, if that earns more than `policy`. It
 * chooses on paths of its own, since choosing on the pricing paths would bias the price upwards.
 */
async function atLeastHolding(job: Job, policy: Candidate): Promise<Candidate> {
  /** Paired paths tell apart strategies that differ by a few hundredths of a percent. */
  const PATHS = 32_768;
  const { actions, isIdle } = job.model.contract;
  if (isIdle) return policy;
  const random = job.random("choosing");
  const wishes = hasEarlyExercise(job.terms) ? [false, true] : [false];
  const holdings = wishes.flatMap((exercises) =>
    range(actions.count).map((action) => ({ method: "best-holding", choose: fixedStrategy(action, exercises) })),
  );
  const [values, paths] = [[] as number[], Math.ceil(PATHS / actions.count) + 1];
  for (const holding of holdings) values.push((await valueOf(job, [holding], { random, paths })).values[0]!.mean);
  const best = holdings[values.indexOf(Math.max(...values))]!;
  const { control: _, ...plain } = policy;
  const valuation = await valueOf(job, [plain, best], { random, stage: "choosing", paths: PATHS });
  return valuation.difference(0, 1).mean < 0 ? best : policy;
}

/** A strategy to simulate. Its price gives way to that of an asset `alone`. */
export type Floored = Solution & { alone?: Alone | undefined };

export async function withFloor(job: Job, solution: Solution): Promise<Floored> {
  const alone = await aloneOf(job);
  return { ...solution, alone, candidate: alone ? solution.candidate : await atLeastHolding(job, solution.candidate) };
}

/** From the `result` of simulating: the price, and the strategy that earns it. */
export async function flooredPrice(
  result: PriceResult,
  { candidate, alone }: Floored,
): Promise<[PriceResult, Candidate]> {
  if (!alone || alone.price <= result.price) return [result, candidate];
  const { price, error, position, exercise } = alone;
  const exact = { price, standardError: 0, position, method: "one-asset", ...(exercise !== undefined && { exercise }) };
  return [{ ...result, ...exact, interval: [Math.max(0, price - error), price + error] }, await alone.candidate()];
}
