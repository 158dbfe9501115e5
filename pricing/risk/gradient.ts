// Every slope of a strategy's value from one backward pass, with each path's choices frozen. The pass gives the gradient
// by each number in the model's tables. How those move with an input is found on the host, in float64, so a new kind of
// input needs nothing here.

import {
  getOrCreate,
  grad,
  iota,
  powerOfTwoAbove,
  Random,
  range,
  sumOf,
  type Tensor,
  topologicalOrder,
  variable,
} from "../../engine/internals.ts";
import { clamp } from "../base/numbers.ts";
import { ifPossible, type Input } from "../trade/shock.ts";
import { quasiRandomNormals, SHIFTS } from "../market/quasi-random.ts";
import type { Candidate, Regret } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import { workPerPath } from "../simulation/stream.ts";
import { fixedStrategy } from "../methods/rules.ts";
import { type Revaluation, type Samples, strategyIn } from "./revaluer.ts";
import { type Scenario, scenarioOf } from "./scenario.ts";

/** In an order that depends only on the trade's structure. */
function tablesOf({ play }: Scenario): Tensor[] {
  const { value } = play(fixedStrategy(0, true), 4, Random.fromSeed(0), {});
  return topologicalOrder([value]).filter(({ op, dtype }) => op.kind === "variable" && dtype === "float32");
}

const numbersOf = (table: Tensor): ArrayLike<number> => (table.op as { initial?: ArrayLike<number> }).initial ?? [];

/** The entries of the tables that move with an input, and how fast. */
type Direction = { table: number; entry: number; rate: number }[];
export type Directions = Map<Input, Direction>;

/**
 * From a small step in each input. One is left out if the tables have no slope there: at the root of a variance or an
 * eigenvalue of 0, or where the step changes the trade's structure.
 */
export async function directionsOf(job: Job, inputs: Input[], stepOf: (input: Input) => number): Promise<Directions> {
  /** Smooth entries move by up to a tenth of this, and roots of 0 by more. */
  const STEEP = 2e-4;
  const base = tablesOf(scenarioOf(job, {})).map(numbersOf);
  const directions: Directions = new Map();
  for (const input of inputs) {
    const moved = (await ifPossible(() => tablesOf(scenarioOf(job, { [input]: stepOf(input) }))))?.map(numbersOf);
    const direction = base.flatMap((numbers, table) =>
      range(numbers.length).flatMap((entry) => {
        const change = moved?.[table]?.length === numbers.length ? moved[table][entry]! - numbers[entry]! : NaN;
        const isSmooth = Math.abs(change) <= STEEP * (1 + Math.abs(numbers[entry]!));
        return change === 0 ? [] : { table, entry, rate: isSmooth ? change / stepOf(input) : NaN };
      }),
    );
    if (!direction.some(({ rate }) => Number.isNaN(rate))) directions.set(input, direction);
    await job.pacer.breathe();
  }
  return directions;
}

export interface Pass {
  /** Those whose slopes are wanted. */
  inputs: Input[];
  /** To differentiate in place of the strategy's value. */
  regret?: Regret | undefined;
  /** Unless the user gave its paths, it ends after this share of the usual work, or sooner if the slopes are enough. */
  share: number;
  isEnough?: (slopes: Samples[]) => boolean;
}

/**
 * In money: for each of the `bumps`, the slope by each input, in each group of paths. A bump moves the tables along a
 * direction, which is exact for the spots.
 */
export async function slopesAt(
  revaluation: Revaluation & { directions: Directions },
  pass: Pass,
  bumps: [Input, number][],
): Promise<Samples[][]> {
  const [{ job, source, advance, directions }, { inputs, regret }] = [revaluation, pass];
  /** In floating-point operations. A round runs each of the `SHIFTS` groups of paths once, in about a third of a second. */
  const ROUND = 3e9;
  const forward = workPerPath(job.model, (source as Candidate).work);
  // It is usual to take as much work as the price did, or some seconds on few assets.
  const most = pass.share * clamp((revaluation.paths * forward) / ROUND, 24 / job.model.assets, 24);
  const given = !regret && (job.options.tolerance ? revaluation.paths : job.options.paths);
  // A path is played forward, and again in the backward pass.
  const work = 3 * forward + (regret?.work ?? 0);
  const affordable = (Math.min(most, 1) * ROUND) / work;
  const chunk = powerOfTwoAbove(clamp(Math.min(affordable, given || Infinity) / SHIFTS, 8, 4096));
  const rounds = Math.ceil(given ? given / SHIFTS / chunk : most);

  const scenario = scenarioOf(job, {});
  const first = variable([], [0], "uint32");
  const numbers = iota(chunk).mul(SHIFTS).add(first);
  const random = job.random(regret ? "choosing" : "pricing").onPaths(numbers);
  const { value, recorded } = scenario.play(strategyIn(revaluation, scenario, random), chunk, random, {
    normals: job.isQuasiRandom ? quasiRandomNormals(numbers) : undefined,
    record: regret?.record,
  });
  // With every direction's tables, all the passes of a stage share one compiled program.
  const [tables, wanted] = [
    tablesOf(scenario),
    [...new Set([...directions.values()].flat().map(({ table }) => table))],
  ];
  const objective = regret?.along(recorded, random.stream("regret")) ?? value;
  const outputs = grad(
    objective.mean(),
    wanted.map((table) => tables[table]!),
  );
  const device = await job.device();
  const program = await device.compile({ outputs });

  async function move(input: Input, size: number): Promise<void> {
    const moved = new Map<Tensor, number[]>();
    for (const { table, entry, rate } of directions.get(input)!) {
      getOrCreate(moved, tables[table]!, () => Array.from(numbersOf(tables[table]!)))[entry]! += size * rate;
    }
    for (const [table, numbers] of moved) await program.write(table, numbers);
  }

  async function take(): Promise<Samples[]> {
    const sums = inputs.map(() => Array<number>(SHIFTS).fill(0));
    for (let round = 1; ; round++) {
      for (const group of range(SHIFTS)) {
        await program.write(first, [(round - 1) * chunk * SHIFTS + group]);
        await program.run();
        const gradients = await program.readAll(outputs);
        for (const [i, input] of inputs.entries()) {
          const slope = sumOf(
            directions.get(input)!,
            ({ table, entry, rate }) => gradients[wanted.indexOf(table)]![entry]! * rate,
          );
          sums[i]![group]! += slope * job.model.unit;
        }
        await advance((bumps.length > 0 ? job.model.assets : inputs.length) / rounds / SHIFTS);
      }
      const slopes = sums.map((byGroup) => byGroup.map((sum) => sum / round));
      if (round === rounds || (!given && pass.isEnough?.(slopes))) return slopes;
    }
  }

  try {
    job.devices.record("greeks", device);
    const results = bumps.length > 0 ? [] : [await take()];
    for (const [input, size] of bumps) {
      await move(input, size);
      results.push(await take());
      await move(input, 0);
    }
    return results;
  } finally {
    program.dispose();
  }
}
