// Checks a program's first run against `reference`, so that a wrong result is never timed.

import { Sampler } from "../audit/check.ts";
import {
  compareWithFloat64,
  costOf,
  describeDiscrepancy,
  environmentOf,
  isProduct,
  orderOf,
  type Run,
  saturates,
  shaderNote,
  variablesBehind,
} from "../audit/float64.ts";
import { type Device, evaluate, type Program, type Tensor, type Update, variable } from "../engine/index.ts";
import { copyGraph } from "../engine/loop.ts";
import { MOST_ULPS } from "../engine/rounding.ts";
import type { Verdict } from "./work.ts";

export interface Traced {
  outputs: readonly Tensor[];
  updates?: readonly Update[];
}

/** As `costOf` counts: about half a second, and about five. */
const COST = { quick: 2 ** 25, most: 2 ** 28 };

/**
 * Makes large products cheap to check, by Freivalds' method. Each product C = A·B becomes a variable, which holds the
 * device's own C, and for a random row u the device's u·C must be float64's (u·A)·B.
 */
function withoutProducts(results: readonly Tensor[]) {
  const sampler = new Sampler(1);
  const order = orderOf(results);
  const products = order.filter(isProduct);
  const standIns = products.map(({ shape }) => variable(shape));
  const copyOf = copyGraph(
    order.filter((node) => !isProduct(node)),
    new Map(products.map((product, i) => [product, standIns[i]!])),
  );
  const probes = products.map((product) => {
    const [a, b] = product.inputs.map(copyOf) as [Tensor, Tensor];
    const axis = product.op.kind === "inner" ? 0 : a.shape.length - 2;
    const row = sampler.variable([a.shape[axis]!]);
    const project = (x: Tensor): Tensor =>
      x.mul(row.reshape(x.shape.map((length, i) => (i === axis ? length : 1)))).reduce("add", axis);
    const expected = product.derive(product.op, [project(a), b], product.shape.with(axis, 1));
    return { row, actual: project(product), expected };
  });
  return { products, standIns, probes, results: [...results.map(copyOf), ...probes.map(({ expected }) => expected)] };
}

/** The same run, with its products checked by probes. Nothing if that would cost more than `mostCost`. */
async function shortened(device: Device, run: Run, mostCost: number): Promise<Run | undefined> {
  const { products, standIns, probes, results } = withoutProducts(run.results);
  if (costOf(orderOf(results)) > mostCost) return undefined;
  const rows = probes.map(({ row }) => row);
  const wanted = [...probes.map(({ actual }) => actual), ...products, ...rows];
  const read = await evaluate(device, wanted);
  const values = [...run.values, ...read.splice(0, probes.length)];
  return {
    results,
    values,
    sums: standIns,
    variables: new Map([...run.variables, ...environmentOf([...standIns, ...rows], read)]),
  };
}

function notesOn({ results, values, variables }: Run): string[] {
  const isCopy = ({ op }: Tensor): boolean => op.kind === "variable" || op.kind === "reshape";
  const notes = [
    variables.size === 0 &&
      "No output depends on a variable, so the compiler may have worked them out in advance. Make the inputs variables.",
    orderOf(results).every(isCopy) && "The outputs are the variables themselves, so there is nothing to compute.",
    values.every((output) => output.every((value) => value === 0)) &&
      "Every output is 0, so the check shows little. Give the variables values.",
  ];
  return notes.filter((note) => note !== false);
}

/** Each variable that a program updates, and a new one that keeps the value that it has now. */
export async function snapshotOf(program: Program, { updates = [] }: Traced): Promise<Map<Tensor, Tensor>> {
  const values = await program.readAll(updates.map(([held]) => held));
  return new Map(
    updates.map(([held], i) => [held, variable(held.shape, values[i], held.dtype as "float32" | "uint32")]),
  );
}

/** Call it after the run that followed `snapshot`, and before any other. It throws on a wrong result. */
export async function verify(
  device: Device,
  program: Program,
  { outputs, updates = [] }: Traced,
  snapshot: ReadonlyMap<Tensor, Tensor>,
  alwaysCheck: boolean,
): Promise<Verdict> {
  const traced = [...outputs, ...updates.map(([, next]) => next)];
  const computed = orderOf(traced).filter((node) => !snapshot.has(node));
  const results = traced.map(copyGraph(computed, new Map(snapshot)));
  const values = await program.readAll([...outputs, ...snapshot.keys()]);
  const variables = variablesBehind(results);
  const whole = { results, values, variables: environmentOf(variables, await evaluate(device, variables)) };
  const [cost, notes] = [
    alwaysCheck ? 0 : costOf(orderOf(results)),
    [...shaderNote(device, results), ...notesOn(whole)],
  ];
  const run = (cost > COST.quick && (await shortened(device, whole, Math.min(cost / 2, COST.most)))) || whole;
  if (run === whole && cost > COST.most) {
    if (values.some((output) => output.some(Number.isNaN))) throw new Error("an output has a NaN");
    return { checked: false, notes };
  }
  const found = compareWithFloat64(run, { ulps: MOST_ULPS, scale: "largest", isGiven: saturates });
  const wrong = found.findIndex(({ ulps }) => ulps > MOST_ULPS);
  if (wrong < 0) return { checked: true, notes };
  const what = wrong < outputs.length ? `output ${wrong}` : wrong < results.length ? "an update" : "a product's probe";
  throw new Error(`in ${what}, ${describeDiscrepancy(found[wrong]!)}`);
}
