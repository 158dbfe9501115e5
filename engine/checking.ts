// Checking mode. Before each run, a copy of the program gives out the value of every op at every step. `reference`
// then repeats each op on the back end's own operands, so errors do not build up, and the op that is named is at fault.
// The program itself is compiled differently from that copy, so its results are then compared with the copy's.

import type { Backend, Executable, Graph } from "./backend.ts";
import { topologicalOrder } from "./graph.ts";
import { copyGraph, stackedOf, traceLoop } from "./loop.ts";
import { type Environment, interpret } from "./reference.ts";
import { findBeyondRounding, magnitudesOf, MOST_ULPS, ulpsBetween, UNDERFLOW } from "./rounding.ts";
import { positionOf, showShape, stridesOf, sumOf, type Values } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** Copies `nodes`, and gives for each op a tensor of its values, with a leading axis for each loop around it. */
function expose(nodes: readonly Tensor[], copies: Map<Tensor, Tensor>): Map<Tensor, Tensor> {
  const exposed = new Map<Tensor, Tensor>();
  const copyOf = (node: Tensor): Tensor => copies.get(node)!;
  for (const node of nodes) {
    if (node.op.kind !== "loop") {
      if (node.op.kind !== "parameter") copyGraph([node], copies);
      if (node.op.kind !== "constant" && node.op.kind !== "variable") exposed.set(node, copyOf(node));
      continue;
    }
    const { steps, reverse, step, state, body, next, recorded } = node.op.loop;
    let inside = new Map<Tensor, Tensor>();
    const loop = traceLoop(steps, reverse, node.inputs.slice(0, state.length).map(copyOf), (newState, newStep) => {
      copies.set(step, newStep);
      state.forEach((x, i) => copies.set(x, newState[i]!));
      inside = expose([step, ...state, ...body], copies);
      return { next: next.map(copyOf), outputs: [...recorded.map(copyOf), ...inside.values()] };
    });
    copies.set(node, loop);
    [...inside.keys()].forEach((x, i) => exposed.set(x, stackedOf(loop, recorded.length + i)));
  }
  return exposed;
}

/** The outputs that show every op of `order`, and a way to find one op's value among theirs. */
export function witnessOf(order: readonly Tensor[]) {
  const MOST_VALUES = 2 ** 26;
  const exposed = expose(order, new Map());
  const outputs = [...exposed.values()];
  const count = sumOf(outputs, ({ size }) => size);
  if (count > MOST_VALUES) {
    throw new RangeError(`Checking keeps all ${count} values of a run, above its limit of ${MOST_VALUES}: use fewer`);
  }
  const positions = new Map([...exposed.keys()].map((node, i) => [node, i]));
  const valuesIn =
    (read: readonly Values[]) =>
    (node: Tensor, steps: readonly number[]): Float64Array | undefined => {
      const i = positions.get(node);
      if (i === undefined) return undefined;
      const start = sumOf(steps, (step, depth) => step * stridesOf(outputs[i]!.shape)[depth]!);
      return Float64Array.from(read[i]!.subarray(start, start + node.size));
    };
  return { outputs, valuesIn };
}

/** Such as `exp(mul(variable, 2))`, so that the op can be found in the code that traced it. */
export function expressionOf(node: Tensor, depth = 2, nameOf = (x: Tensor) => x.label): string {
  const { op, inputs } = node;
  if (op.kind === "constant") return `${op.value}`;
  if (op.kind === "broadcast" || op.kind === "reshape") return expressionOf(inputs[0]!, depth, nameOf);
  const name = op.kind === "elementwise" ? op.name : op.kind === "reduce" ? `reduce ${op.name}` : op.kind;
  if (inputs.length === 0) return nameOf(node) ?? name;
  const operands = depth ? inputs.map((x) => nameOf(x) ?? expressionOf(x, depth - 1, nameOf)).join(", ") : "…";
  return `${node.label ? `${node.label} = ` : ""}${name}(${operands})`;
}

/** An op may pass on an infinity, which began as a constant that masks something. */
export const hasInfinity = (operands: (Float64Array | undefined)[]): boolean =>
  operands.some((values) => values?.some((value) => Math.abs(value) === Infinity));

/** The first element that is wrong, in words. */
export function faultOf(node: Tensor, operands: Float64Array[], actual: Float64Array, expected: Float64Array) {
  const isElementwise = node.op.kind === "elementwise";
  const magnitudes = magnitudesOf(node, operands, expected);
  const mayFlush = (i: number): boolean =>
    isElementwise && operands.some((values) => values[i] !== 0 && Math.abs(values[i]!) < UNDERFLOW);
  const isNear = (value: number, i: number): boolean =>
    node.dtype === "float32" ? ulpsBetween(value, expected[i]!, magnitudes[i]) <= MOST_ULPS : value === expected[i];
  const hasMask = hasInfinity(operands);
  const i = actual.findIndex((value, i) =>
    Number.isFinite(value) ? !(isNear(value, i) || mayFlush(i)) : !(hasMask && value === expected[i]),
  );
  if (i < 0) return undefined;
  const from = isElementwise ? `, from ${operands.map((values) => values[i]).join(" and ")}` : "";
  return `element ${showShape(positionOf(i, node.shape))} is ${actual[i]}${from}; reference gives ${expected[i]}`;
}

export const COMPILER_FAULT = "each op is right, and rounding cannot explain the result: the compiler is at fault";

async function buildChecked(backend: Backend, graph: Graph): Promise<Executable> {
  const results = [...graph.outputs, ...graph.updates.values()];
  const order = topologicalOrder(results);
  const { outputs, valuesIn } = witnessOf(order);
  const program = await backend.build(graph);
  const witness = await backend.build({ ...graph, updates: new Map(), outputs });
  const failure = (node: Tensor, steps: readonly number[], cause: string): Error => {
    const place = `of shape ${showShape(node.shape)}${steps.length > 0 ? `, at step ${steps.join(", ")}` : ""}`;
    return new Error(`Check failed on ${backend.info.backend} at ${expressionOf(node)} ${place}: ${cause}`);
  };

  /** Gives every op's value, as the back end computes it. */
  async function checkOps(variables: Environment): Promise<Environment> {
    variables.forEach((held, variable) => witness.write(variable, held));
    await witness.run();
    const [seen, values] = [valuesIn(await witness.read(outputs)), new Map(variables)];
    interpret(order, values, (node, expected, steps, operands) => {
      const actual = seen(node, steps);
      if (!actual) return node.dtype === "float32" ? expected.map(Math.fround) : expected;
      const fault = faultOf(node, operands, actual, expected);
      if (fault) throw failure(node, steps, fault);
      return actual;
    });
    return values;
  }

  async function run(): Promise<void> {
    const held = await program.read(graph.variables);
    const variables = new Map(graph.variables.map((variable, i) => [variable, Float64Array.from(held[i]!)]));
    const values = await checkOps(variables);
    await program.run();
    const actual = await program.read([...graph.outputs, ...graph.updates.keys()]);
    const expected = results.map((result) => values.get(result)!);
    const wrong = results[findBeyondRounding(results, variables, actual, expected)];
    if (!wrong) return;
    variables.forEach((before, variable) => program.write(variable, before));
    throw failure(wrong, [], COMPILER_FAULT);
  }

  return {
    ...program,
    bytes: program.bytes + witness.bytes,
    run,
    dispose() {
      program.dispose();
      witness.dispose();
    },
  };
}

export function withChecks(backend: Backend): Backend {
  return { ...backend, build: (graph) => buildChecked(backend, graph) };
}
