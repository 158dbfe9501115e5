// Tries the audit's random programs on a device, and shrinks one that fails.

import fc from "fast-check";
import { programOf, RECIPE } from "../../audit/compiler/graphs.ts";
import { checkRecipe } from "../../audit/compiler/index.ts";
import { GpuError } from "../../engine/errors.ts";
import { evaluate, openDevice, variable } from "../../engine/index.ts";

const { mostRows, rowLength, numbersBelow } = RECIPE;
const row = fc.array(fc.nat(numbersBelow - 1), { minLength: rowLength, maxLength: rowLength });
export const recipes = fc.noBias(fc.array(row, { minLength: 2, maxLength: mostRows, size: "max" }));

/** `wasm` starts its workers only once it has had enough work, so it is given some. */
export async function openWarmDevice(options) {
  const device = await openDevice(options);
  if (options.threads > 1)
    await evaluate(device, [
      variable([2 ** 22])
        .exp()
        .log()
        .sum(),
    ]);
  return device;
}

/** Gives the number of programs that were tried. `settings` are fast-check's. `onProgram` hears of each, shrunk ones too. */
export async function tryRandomPrograms(device, settings, onProgram = (_hasPassed) => {}) {
  let spare;
  const property = fc.asyncProperty(recipes, async (recipe) => {
    try {
      await checkRecipe(spare ?? device, recipe);
      onProgram(true);
    } catch (error) {
      onProgram(false);
      // A GPU that has refused one program refuses all, so the shrinking goes on with another device.
      if (error instanceof GpuError) {
        await spare?.dispose();
        spare = await openDevice("webgpu");
      }
      throw error;
    }
  });
  const { counterexample, errorInstance, numRuns, seed } = await fc.check(property, settings);
  await spare?.dispose();
  if (!counterexample) return numRuns;
  const [recipe] = counterexample;
  const title = `Program ${numRuns} of seed ${seed} failed. Shrunk, it gives: ${errorInstance.message}`;
  throw new Error([title, ...programOf(recipe).lines, `Its recipe: ${JSON.stringify(recipe)}`].join("\n"));
}
