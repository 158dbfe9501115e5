// Holding a limit is best only where the payoff is convex in the account. This looks for a place where it is not.

import { constant, type Device, evaluate, Random, range, tile, variable } from "../../engine/internals.ts";
import { lognormal } from "../market/black-scholes.ts";
import { ROUNDING } from "../contract/scales.ts";
import type { Job } from "./job.ts";
import type { Model } from "./model.ts";

/** Surpluses about today's, in the model's unit: 0.02 apart in the middle, and out to ±10. */
const OFFSETS = range(301).map((i) => Math.sinh((i - 150) / 50));

async function isPayoffConvex(device: Device, model: Model): Promise<boolean> {
  const MARKETS = 16;
  const today = model.contract.start(OFFSETS.length * MARKETS);
  const deviations = model.market.deviations(model.contract.start(1), constant(0, [], "uint32"), "maturity");
  const shocks = model.market.correlate(Random.fromSeed(0).normal([model.assets, MARKETS]));
  const spots = lognormal(deviations, shocks);
  const offsets = variable([OFFSETS.length, 1], OFFSETS).broadcastTo([OFFSETS.length, MARKETS]);
  const state = {
    ...today,
    spots: tile(spots, OFFSETS.length),
    surplus: offsets.reshape([offsets.size]).add(today.surplus),
  };
  const [x, y] = await evaluate(device, [state.surplus, model.contract.payoff(state)]);
  // The chord of two points lies above the point between them. Wide chords show a bend that is slight but lasts.
  return ![1, 8, 64].some((stride) =>
    range(x!.length - 2 * stride * MARKETS).some((first) => {
      const [middle, last] = [first + stride * MARKETS, first + 2 * stride * MARKETS];
      const share = (x![middle]! - x![first]!) / (x![last]! - x![first]!);
      const excess = y![middle]! - (1 - share) * y![first]! - share * y![last]!;
      return excess > 64 * ROUNDING * (1 + Math.abs(x![middle]!) + Math.abs(y![first]!) + Math.abs(y![last]!));
    }),
  );
}

/** Whether positions between the limits may be worth more than the limits, and none are listed. */
export async function needsPositions(job: Job): Promise<boolean> {
  const { payoff, contract } = job.custom;
  if (!payoff || payoff.positions || contract?.positions || job.terms.dates === "continuous") return false;
  return job.terms.limits.some(([min, max]) => min < max) && !(await isPayoffConvex(await job.device(), job.model));
}

/** Lets the holder of such a payoff take evenly spaced positions, of which the one nearest to 0 is made flat. */
export async function listPositions(job: Job): Promise<void> {
  const POSITIONS = 9;
  if (!(await needsPositions(job))) return;
  const lists = job.terms.limits.map(([min, max]) =>
    range(POSITIONS).map((i) => {
      const spacing = (max - min) / (POSITIONS - 1);
      const isNearestToFlat = i > 0 && i < POSITIONS - 1 && Math.round(-min / spacing) === i;
      return isNearestToFlat ? 0 : Math.min(min + i * spacing, max);
    }),
  );
  job.list(lists);
  job.notes.add(`The payoff is not convex, so the holder chooses among ${POSITIONS} positions.`);
}
