// npm run registers [-- FILTER...]: compiles the engine's shaders for a real AMD GPU, and fails if one spills.

import { sumOf } from "../../engine/shape.ts";
import { findAdapter } from "../../test/support/adapter.ts";
import { hasRadv, statisticsOf } from "./driver.js";
import { shadersOf, WORKLOADS } from "./shaders.js";

const LIMITS = { kilobytes: 200, waves: 8 };
/** Of a program's instructions: the share that must be in shaders with that many waves. */
const BUSY_SHARE = 0.9;

/** A private array that is too large for the registers. The check must see it. */
const PLANTED = `@group(0) @binding(7) var<storage, read_write> bank0: array<u32>;
@compute @workgroup_size(64) fn main(@builtin(local_invocation_index) thread: u32) {
  var own: array<u32, 1000>;
  for (var i = 0u; i < bank0[0]; i++) { own[bank0[i + thread]] += i; }
  bank0[thread] = own[thread];
}`;

const known = new Map();

async function figuresOf(programs) {
  const sources = [...new Set(programs.flatMap((shaders) => [...shaders.keys()]))];
  const fresh = sources.filter((source) => !known.has(source));
  (await statisticsOf(fresh)).forEach((statistics, i) => known.set(fresh[i], statistics));
  const most = (figureOf) => Math.max(...sources.map((source) => figureOf(known.get(source), source)));
  /** The fewest waves among the shaders that do the busy share, if those with the most waves count first. */
  function busyWaves(shaders) {
    let left = BUSY_SHARE * sumOf([...shaders.values()], (work) => work);
    const byWaves = [...shaders].map(([source, work]) => ({ ...known.get(source), work }));
    return byWaves.sort((a, b) => b.waves - a.waves).find(({ work }) => (left -= work) <= 0)?.waves ?? Infinity;
  }
  return {
    shaders: sources.length,
    kilobytes: Math.ceil(most((_, source) => source.length) / 1000),
    registers: most(({ registers }) => registers),
    spilled: most(({ spilled }) => spilled),
    scratch: most(({ scratch }) => scratch),
    waves: Math.min(...programs.map(busyWaves)),
  };
}

const passes = ({ kilobytes, spilled, scratch, waves }) =>
  kilobytes <= LIMITS.kilobytes && spilled === 0 && scratch === 0 && waves >= LIMITS.waves;

if (!hasRadv || !/llvmpipe|Mesa/.test(findAdapter())) {
  console.log("Skipped the check of registers: it needs lavapipe and RADV, which .ci/run installs.");
  process.exit();
}
if (passes(await figuresOf([new Map([[PLANTED, 1]])]))) throw new Error("The check passed a shader that spills");

const filters = process.argv.slice(2);
console.log("| Work | Shaders | Largest, kB | Registers | Spilled | Scratch bytes | Waves per SIMD | |");
for (const { name, run } of WORKLOADS) {
  if (filters.length > 0 && !filters.some((filter) => name.includes(filter))) continue;
  const figures = await figuresOf(await shadersOf(run));
  console.log(`| ${[name, ...Object.values(figures), passes(figures) ? "" : "FAILED"].join(" | ")} |`);
  if (!passes(figures)) process.exitCode = 1;
}
process.exit();
