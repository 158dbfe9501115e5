// The Greeks, as derivatives by named inputs.

import { mapValues, range } from "../../engine/internals.ts";
import type { FurtherGreeks, GreekValues } from "../base/greeks.ts";
import type { Estimate } from "../base/statistics.ts";
import type { Input } from "../trade/shock.ts";
import type { Candidate } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import { curvatureBy, requestFor, slopesBy, WIDE_BUMP } from "./derivatives.ts";
import { NO_CHANGE, type Priced, revaluing, type Source } from "./revaluer.ts";

export interface Greeks extends GreekValues, Partial<FurtherGreeks> {
  standardErrors: GreekValues & Partial<FurtherGreeks>;
}

/** Nested lists of estimates, as those of their means, with those of their errors. They join any `earlier` Greeks. */
function greeksOf(estimates: Record<string, unknown>, earlier?: Greeks): Greeks {
  const pick = (part: keyof Estimate, value: unknown): unknown =>
    Array.isArray(value) ? value.map((entry) => pick(part, entry)) : (value as Estimate)[part];
  const all = (part: keyof Estimate) => mapValues(estimates, (value) => pick(part, value));
  const { standardErrors, ...values } = earlier ?? {};
  return { ...values, ...all("mean"), standardErrors: { ...standardErrors, ...all("standardError") } } as Greeks;
}

function inputsOf({ terms }: Job, kind: "spot" | "jump" | "volatility"): Input[] {
  return terms.assets.map((_, i): Input => `${kind} ${i}`);
}

/** After exercise, or at maturity, nothing is left to move. */
function isOver({ terms }: Job, { exercise }: Priced): boolean {
  return Boolean(exercise) || terms.maturity === 0;
}

export function simulatedGreeks(job: Job, candidate: Candidate, result: Priced): Promise<Greeks> {
  const BUMP = 0.05;
  const { assets } = job.model;
  const inputs: Input[] = [...inputsOf(job, "spot"), ...inputsOf(job, "volatility"), "account"];
  const jumps = inputsOf(job, "jump");
  return revaluing(job, candidate, result, ["greeks", 6 * assets + 4], async (revaluation) => {
    const request = await requestFor(revaluation, BUMP, [...inputs, ...jumps]);
    const slopes = await slopesBy({ ...request, position: undefined }, inputs, 1);
    // The hedge is large beside its noise, so it takes less work.
    const hedge = isOver(job, result) ? jumps.map(() => NO_CHANGE) : await slopesBy(request, jumps, 1 / 3);
    return greeksOf({ delta: slopes.slice(0, assets), vega: slopes.slice(assets, -1), account: slopes.at(-1), hedge });
  });
}

/** The result's Greeks, with the further ones. Today's position is kept, since the price has a kink where it changes. */
export function allGreeks(job: Job, source: Source, result: Priced & { greeks?: Greeks }): Promise<Greeks> {
  // Large beside the noise of a simulation, the grid or the closed form.
  const bump = typeof source === "object" ? WIDE_BUMP : source ? 0.1 : 1e-3;
  const [{ assets, tradingCost }, greeks] = [job.terms, result.greeks!];
  const pillars = assets.map(({ quoted: { volatility } }, i) =>
    typeof volatility === "number" ? undefined : volatility.map((_, k): Input => `pillar ${i} ${k}`),
  );
  const pairs = assets.flatMap((_, i) => range(i).map((j): Input => `correlation ${i} ${j}`));
  const inputs: Input[] = ["time", "rate", ...pairs, ...pillars.flatMap((list) => list ?? [])];
  const spots = inputsOf(job, "spot");
  // A jump in an asset that is not held is a move of its spot, unless today's trade depends on that.
  const jumps = result.position.map((units, i): Input =>
    units || tradingCost || job.custom.contract ? `jump ${i}` : spots[i]!,
  );
  const curved = [...new Set([...spots, ...jumps])];
  const shocks = 2 * (inputs.length + assets.length * curved.length + 1);

  return revaluing(job, source, result, ["revaluing", shocks], async (revaluation) => {
    const request = await requestFor(revaluation, bump, [...inputs, ...curved]);
    const slopes = isOver(job, result) ? [] : await slopesBy(request, inputs, 1 / 3);
    const curvature = isOver(job, result) ? undefined : await curvatureBy(request, curved);
    if (slopes.some(({ mean }) => Number.isNaN(mean))) {
      job.notes.add("Some Greeks are missing: their correlation or pillar can move neither up nor down on its own.");
    }
    const slopeBy = (input: Input): Estimate => slopes[inputs.indexOf(input)] ?? NO_CHANGE;
    async function byPair(entryOf: (i: number, j: number) => Estimate | Promise<Estimate> | undefined) {
      const rows = assets.map((): Estimate[] => []);
      for (const [i, row] of rows.entries()) for (const j of rows.keys()) row.push((await entryOf(i, j)) ?? NO_CHANGE);
      return rows;
    }
    const vegaOf = (i: number): Estimate => ({ mean: greeks.vega[i]!, standardError: greeks.standardErrors.vega[i]! });
    const further = {
      gamma: await byPair((i, j) => curvature?.(spots[i]!, spots[j]!)),
      hedgeGamma: await byPair((i, j) => curvature?.(jumps[i]!, jumps[j]!)),
      theta: slopeBy("time"),
      rho: slopeBy("rate"),
      correlation: await byPair((i, j) => slopeBy(`correlation ${Math.max(i, j)} ${Math.min(i, j)}`)),
      vegaByPillar: pillars.map((list, i) => list?.map(slopeBy) ?? [vegaOf(i)]),
    };
    return greeksOf(further, greeks);
  });
}
