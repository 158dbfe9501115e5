// The price under a ladder of shocks.

import { InputError, mismatch, readList, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { roundWithin } from "../base/numbers.ts";
import { type Shock, timeUntil } from "../trade/shock.ts";
import type { Terms, Trade } from "../trade/trade.ts";
import { Job } from "../simulation/job.ts";
import { NO_CHANGE, revaluerOf, revaluing } from "../risk/revaluer.ts";
import { priceByMethod } from "./approach.ts";
import { METHOD_CHECKS, type MethodOptions, readOptions } from "./options.ts";
import { type PriceResult, provenanceOf } from "./result.ts";

/** Every combination of `spots`, `volatilities` and `days` is priced. With none of them, a short ladder of each is. */
export interface ScenarioOptions extends MethodOptions {
  spots?: readonly number[];
  volatilities?: readonly number[];
  days?: readonly number[];
  /** The names of those whose spots and volatilities are shocked. The default is all. */
  assets?: readonly string[];
}

const LIST = ["a list", Array.isArray] as const;
const CHECKS = {
  ...METHOD_CHECKS,
  spots: LIST,
  volatilities: LIST,
  days: LIST,
  assets: LIST,
};

interface Rung {
  /** A share of each spot. The account moves with today's position. */
  spot: number;
  /** Added to each volatility. */
  volatility: number;
  /** Calendar days that pass. */
  days: number;
}

export interface Scenario extends Rung {
  price: number;
  /** From today's price. */
  change: number;
  /** Of the change. From the grid, it is the distance to the next coarser grid's. */
  standardError: number;
}

export interface ScenarioResult extends PriceResult {
  scenarios: Scenario[];
}

const NO_SHOCK: Rung = { spot: 0, volatility: 0, days: 0 };
const LADDER: Rung[] = [
  ...[-0.1, -0.05, -0.01, 0.01, 0.05, 0.1].map((spot) => ({ ...NO_SHOCK, spot })),
  ...[-0.05, 0.05].map((volatility) => ({ ...NO_SHOCK, volatility })),
  ...[1, 7].map((days) => ({ ...NO_SHOCK, days })),
];

/** Every combination of the lists, or `undefined` if none is given. */
function readRungs(options: ScenarioOptions, { maturity }: Terms): Rung[] | undefined {
  const MOST_SIZES = 100;
  if (!(options.spots ?? options.volatilities ?? options.days)) return undefined;
  const read = (name: "spots" | "volatilities" | "days", min: number, max: number): number[] =>
    readList(options[name] ?? [0], name, 1, MOST_SIZES).map((size) => readNumber(size, name, { min, max }));
  const spots = read("spots", -0.99, 1);
  const volatilities = read("volatilities", -1, 1);
  return read("days", 0, 365 * LIMITS.years).flatMap((days) => {
    if (timeUntil(maturity, days / 365) < 0) {
      throw mismatch("days", `at most the ${Number((365 * maturity).toFixed(2))} until maturity`, days);
    }
    return volatilities.flatMap((volatility) => spots.map((spot) => ({ spot, volatility, days })));
  });
}

/** The numbers of those that are shocked. */
function readAssets({ assets: wanted }: ScenarioOptions, { assets }: Terms): number[] {
  const names = assets.map(({ name }, i) => name || `Asset ${i + 1}`);
  const chosen = readList(wanted ?? names, "assets", 1, LIMITS.assets);
  const unknown = chosen.findIndex((name) => !names.includes(name as string));
  if (unknown >= 0) throw mismatch("assets", `among ${names.join(", ")}`, chosen[unknown]);
  return names.flatMap((name, i) => (chosen.includes(name) ? i : []));
}

/** Prices a trade, and then again after each shock, which comes just after today's trade. */
export async function scenarios(trade: Trade, given: ScenarioOptions = {}): Promise<ScenarioResult> {
  return Job.run(trade, readOptions(given, CHECKS), async (job) => {
    const asked = readRungs(job.options, job.terms);
    const assets = readAssets(job.options, job.terms);
    const rungs = asked ?? LADDER.filter(({ days }) => timeUntil(job.terms.maturity, days / 365) >= 0);
    const { result, source } = await priceByMethod(job);
    if (result.exercise) job.notes.add("The holder exercises today, so no later shock changes the price.");
    else if (result.kind === "lower-bound")
      job.notes.add("Every scenario is this one strategy's value, and a lower bound.");
    const todaysError = Math.max(...result.interval.map((end) => Math.abs(end - result.price)));
    const rows: Scenario[] = [];
    await revaluing(job, source, result, ["revaluing", rungs.length + 1], async (revaluation) => {
      const change = revaluerOf(revaluation);
      for (const rung of rungs) {
        const { spot, volatility, days } = rung;
        const shock: Shock = { time: days / 365 };
        for (const i of assets) Object.assign(shock, { [`jump ${i}`]: spot, [`volatility ${i}`]: volatility });
        try {
          const { mean, standardError } = result.exercise ? NO_CHANGE : await change([1, shock]);
          const price = roundWithin(
            result.price + mean,
            result.kind === "approximate" ? todaysError + standardError : 0,
          );
          rows.push({ ...rung, price, change: mean, standardError });
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          const cause = `The scenario with spot ${spot}, volatility ${volatility} and days ${days} cannot be priced: ${error.message}`;
          if (asked) throw new InputError(cause);
          job.notes.add(`${cause}.`);
        }
      }
    });
    return { ...result, ...provenanceOf(job, result.paths), scenarios: rows };
  });
}
