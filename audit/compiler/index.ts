// Random programs, compiled for a device, against float64.

import { expressionOf } from "../../engine/checking.ts";
import type { Device } from "../../engine/index.ts";
import { findBeyondRounding } from "../../engine/rounding.ts";
import { range } from "../../engine/shape.ts";
import { Pacer } from "../../rl/pacer.ts";
import { type Context, type Finding, isReference, Sampler, show, worstOf } from "../check.ts";
import { elementOf, environmentOf, inFloat64, variablesBehind } from "../float64.ts";
import { programOf, RECIPE, type Recipe } from "./graphs.ts";

/** A software adapter takes some tenths of a second to compile each. */
const PROGRAMS = { wasm: 200, webgpu: 20, reference: 0 };

/** Throws if a result of the recipe's program is further from float64 than rounding can explain. */
export async function checkRecipe(device: Device, recipe: Recipe): Promise<void> {
  const { outputs, updates, fuse } = programOf(recipe);
  const results = [...outputs, ...updates.map(([, next]) => next)];
  const inputs = variablesBehind(results);
  const program = await device.compile({ outputs, updates, fuse });
  try {
    // An updated variable is in one place in even runs, and in another in odd ones.
    for (let run = 0; run < (updates.length > 0 ? 2 : 1); run++) {
      const variables = environmentOf(inputs, await program.readAll(inputs));
      await program.run();
      const actual = await program.readAll([...outputs, ...updates.map(([held]) => held)]);
      const expected = inFloat64(results, variables);
      const k = findBeyondRounding(results, variables, actual, expected);
      if (k < 0) continue;
      const { index } = worstOf(results[k]!.size, (i) => Math.abs(actual[k]![i]! - expected[k]![i]!));
      const where = `${elementOf(results[k]!, index)} of ${expressionOf(results[k]!)}`;
      throw new Error(`${where} is ${show(actual[k]![index]!)}, and float64 gives ${show(expected[k]![index]!)}`);
    }
  } finally {
    program.dispose();
  }
}

export async function* auditCompiler({ device, seed, signal }: Context): AsyncIterable<Finding> {
  if (isReference(device)) return;
  const sampler = new Sampler(seed);
  const row = (): number[] => range(RECIPE.rowLength).map(() => sampler.word() % RECIPE.numbersBelow);
  const [count, faults, pacer] = [PROGRAMS[device.info.backend], [] as string[], new Pacer(signal)];
  for (const number of range(count)) {
    const recipe = range(2 + (sampler.word() % (RECIPE.mostRows - 1))).map(row);
    await checkRecipe(device, recipe).catch((error: Error) => faults.push(`program ${number}: ${error.message}`));
    await pacer.breathe();
  }
  yield {
    name: "random programs agree with float64",
    measured: faults.length,
    limit: 0,
    unit: "programs",
    reason: "A result may be 512 ULP of its largest element out, or four times as far as bad rounding moves it.",
    detail: faults[0] ?? `${count} programs`,
  };
}
