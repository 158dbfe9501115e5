// The time loop. Its body is traced once. Whatever the body uses that does not depend on the step or the carried
// state is "captured": it is computed once, outside.

import { flagOf } from "./arguments.ts";
import { faultsOf } from "./bounds.ts";
import { topologicalOrder } from "./graph.ts";
import type { Loop, Op } from "./op.ts";
import { lanesOf, sameShape, showShape } from "./shape.ts";
import { constant, Tensor } from "./tensor.ts";

type Body = (state: Tensor[], step: Tensor) => { next: Tensor[]; outputs: readonly Tensor[] };

const parameterLike = ({ shape, dtype }: Tensor): Tensor => new Tensor({ kind: "parameter" }, [], shape, dtype);

/** What `roots` need that depends on `parameters`, each node after its inputs. */
function bodyOf(parameters: readonly Tensor[], roots: readonly Tensor[]): Tensor[] {
  const inside = new Set(parameters);
  return topologicalOrder(roots).filter((node) => node.inputs.some((input) => inside.has(input)) && inside.add(node));
}

export function traceLoop(steps: number, reverse: boolean, given: readonly Tensor[], trace: Body): Tensor {
  if (!Number.isInteger(steps) || steps < 1) throw new RangeError(`A loop takes 1 or more steps, not ${steps}`);
  const step = new Tensor({ kind: "parameter", length: steps }, [], [], "uint32");
  const [initial, state] = [[...given], given.map(parameterLike)];
  const { next, outputs } = trace(state, step);
  let body = bodyOf([step, ...state], [...next, ...outputs]);

  // One more state gathers the body's faults. It is as wide as the loop, so that each lane can still go on by itself.
  const width = Math.max(1, ...[...state, ...outputs].map(({ shape }) => lanesOf(shape)));
  const faults = faultsOf(body, (x) => x.reshape([-1, lanesOf(x.shape) === width ? width : 1]).max(0));
  const isChecked = faults.length > 0;
  if (isChecked) {
    initial.push(constant(0, [width], "uint32"));
    state.push(parameterLike(initial.at(-1)!));
    next.push(faults.reduce((worst, fault) => worst.maximum(fault), state.at(-1)!));
    body = bodyOf([step, ...state], [...next, ...outputs]);
  }

  const inside = new Set([step, ...state, ...body]);
  const used = new Set([...body.flatMap((node) => node.inputs), ...next, ...outputs]);
  const captured = [...used].filter((node) => !inside.has(node));
  const loop = { steps, reverse, step, state, next, recorded: [...outputs, ...state], body, captured, isChecked };
  return new Tensor({ kind: "loop", loop }, [...initial, ...captured], [], "float32");
}

/** @internal */
export const loopOf = ({ op }: Tensor): Loop => (op as Op & { kind: "loop" }).loop;

/** State number `index` after the last step. */
export function finalOf(node: Tensor, index: number): Tensor {
  const { shape, dtype } = loopOf(node).state[index]!;
  return new Tensor({ kind: "final", index }, [node], shape, dtype);
}

/** Recorded value number `index` at every step: [steps, ...shape]. */
export function stackedOf(node: Tensor, index: number): Tensor {
  const { steps, recorded } = loopOf(node);
  return new Tensor({ kind: "stacked", index }, [node], [steps, ...recorded[index]!.shape], recorded[index]!.dtype);
}

export type Tensors<Name extends string = string> = Record<Name, Tensor>;

/**
 * Runs `body` for step = 0, 1, …, steps − 1 (or backwards, with `reverse`), passing the state along. Gives the last
 * state, and each output stacked by step number along a new first axis. Gradients flow through both.
 */
export function scan<State extends string, Output extends string = never>(
  steps: number,
  initial: Tensors<State>,
  body: (state: Tensors<State>, step: Tensor) => { state: Tensors<NoInfer<State>>; outputs?: Tensors<Output> },
  options?: { reverse?: boolean },
): { state: Tensors<State>; outputs: Tensors<Output> } {
  const named = <Name extends string>(names: Name[], tensorAt: (index: number) => Tensor) =>
    Object.fromEntries(names.map((name, index) => [name, tensorAt(index)])) as Tensors<Name>;
  const stateNames = Object.keys(initial) as State[];
  let outputNames: Output[] = [];
  const node = traceLoop(steps, flagOf("scan", "reverse", options), Object.values(initial), (state, step) => {
    const result = body(
      named(stateNames, (index) => state[index]!),
      step,
    );
    const outputs = result.outputs ?? {};
    outputNames = Object.keys(outputs) as Output[];
    const next = stateNames.map((name) => checkSuccessor(`State "${name}"`, initial[name], result.state[name]));
    return { next, outputs: Object.values(outputs) };
  });
  return {
    state: named(stateNames, (index) => finalOf(node, index)),
    outputs: named(outputNames, (index) => stackedOf(node, index)),
  };
}

/** A value that replaces another, from step to step or from run to run, must keep its shape and type. */
export function checkSuccessor(subject: string, before: Tensor, after: Tensor | undefined): Tensor {
  if (after instanceof Tensor && after.dtype === before.dtype && sameShape(after.shape, before.shape)) return after;
  const show = (x: Tensor | undefined): string => (x instanceof Tensor ? `${x.dtype} ${showShape(x.shape)}` : typeof x);
  throw new TypeError(`${subject} is ${show(before)}, but its next value is ${show(after)}`);
}

/**
 * Copies `nodes`, which are in topological order, on top of the replacements already in `copies`, and adds each copy
 * there. `transform` may swap a copy for something equivalent; it reaches inside loops too.
 */
export function copyGraph(
  nodes: readonly Tensor[],
  copies: Map<Tensor, Tensor>,
  transform = (node: Tensor) => node,
): (node: Tensor) => Tensor {
  const copyOf = (node: Tensor): Tensor => copies.get(node) ?? node;
  for (const node of nodes) {
    const inputs = node.inputs.map(copyOf);
    const copy =
      node.op.kind === "loop"
        ? copyLoop(node.op.loop, inputs, transform)
        : transform(inputs.length === 0 ? node : node.derive(node.op, inputs, node.shape));
    copy.label ??= node.label;
    copies.set(node, copy);
  }
  return copyOf;
}

function copyLoop(loop: Loop, inputs: Tensor[], transform: (node: Tensor) => Tensor): Tensor {
  const carried = loop.state.length;
  return traceLoop(loop.steps, loop.reverse, inputs.slice(0, carried), (state, step) => {
    const replacements = [step, ...state, ...inputs.slice(carried)];
    const copies = new Map([loop.step, ...loop.state, ...loop.captured].map((node, i) => [node, replacements[i]!]));
    const copyOf = copyGraph(loop.body, copies, transform);
    return { next: loop.next.map(copyOf), outputs: loop.recorded.slice(0, loop.recorded.length - carried).map(copyOf) };
  });
}
