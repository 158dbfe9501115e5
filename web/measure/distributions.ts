// The account and the payoff at maturity or exercise, for every strategy on the same paths, with no variance reduction.

import type { Random, Tensor } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { intervalOf } from "../../pricing/host.ts";
import { type Candidate, type Job, simulate, streamPaths, workPerPath } from "../../pricing/internals.ts";
import type { Distribution, Study } from "../data.ts";
import { rounded, tallyOf } from "./numbers.ts";

const BINS = 60;
/** The share of each strategy's paths that may lie beyond each end of the bins. */
const TAIL = 0.002;

/** `samples` holds each method's values, in any order. A bin starts at 0, so that none mixes gains with losses. */
function distributionOf(samples: Map<string, Float64Array>, { binsZero = true } = {}): Distribution {
  const sorted = [...samples.values()].map((values) => values.toSorted());
  const paths = sorted[0]!.length;
  const skipped = Math.floor(TAIL * paths);
  const low = Math.min(...sorted.map((values) => values[skipped]!));
  const high = Math.max(...sorted.map((values) => values.at(-1 - skipped)!));
  const width = Math.max((high - low) / BINS, 1e-5 * Math.abs(high)) || 1;
  const firstBin = Math.floor(low / width);
  const bins = Math.max(BINS, Math.floor(high / width) - firstBin + 1);

  const strategies = [...samples].map(([method, values]) => {
    const tally = tallyOf(values);
    const counts = range(bins).fill(0);
    let zeros = 0;
    for (const value of values) {
      const bin = Math.floor(value / width) - firstBin;
      if (value === 0) zeros++;
      if (bin >= 0 && bin < bins && (binsZero || value !== 0)) counts[bin]!++;
    }
    const shares = counts.map((count) => rounded(count / paths));
    return { method, mean: rounded(tally.mean, 7), interval: intervalOf(tally, paths), shares, zero: zeros / paths };
  });
  return { paths, start: firstBin * width, width, strategies };
}

export async function distributions(
  job: Job,
  candidates: readonly Candidate[],
  paths: number,
): Promise<Pick<Study, "account" | "payoff">> {
  const { model, terms } = job;
  const { contract } = model;
  const trace = (chunk: number, random: Random): Tensor[] =>
    candidates.flatMap(({ choose }) => {
      const { end, earned } = simulate(model, choose, chunk, random, { varianceReduction: false });
      const payoff = contract.payoff(end);
      if (!end.live) return [end.surplus, payoff, payoff.filledWith(0)];
      // Exercise pays out the account. Only the earnings have that, discounted from its own date.
      const paid = earned.add(contract.payoff(contract.start(chunk)));
      return [end.live.select(end.surplus, paid), end.live.select(payoff, paid), end.live.select(0, 1)];
    });
  const work = candidates.reduce((sum, candidate) => sum + workPerPath(model, candidate.work), 0);
  const stream = { stage: "simulating", paths, work, random: job.random("pricing") } as const;

  const series = range(3 * candidates.length).map(() => new Float64Array(paths));
  let done = 0;
  for await (const values of streamPaths(job, trace, stream)) {
    values.forEach((chunk, i) =>
      series[i]!.set(
        Float64Array.from(chunk, (value) => value * model.unit),
        done,
      ),
    );
    done += values[0]!.length;
    job.report({ stage: "simulating", method: "distributions", fraction: done / paths });
  }
  const byMethod = (offset: number) => new Map(candidates.map(({ method }, i) => [method, series[3 * i + offset]!]));
  const account = distributionOf(byMethod(0));
  if (terms.exerciseDates.length > 0) {
    const endings = byMethod(2);
    for (const strategy of account.strategies) {
      strategy.exercised = endings.get(strategy.method)!.filter((hasEnded) => hasEnded).length / paths;
    }
  }
  return { account, payoff: distributionOf(byMethod(1), { binsZero: false }) };
}
