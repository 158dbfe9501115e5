// Faults to plant, to prove that the audit and checking mode can fail.

import { withChecks } from "../../engine/checking.ts";
import { manage } from "../../engine/device.ts";
import { topologicalOrder } from "../../engine/graph.ts";
import { concat } from "../../engine/index.ts";
import { copyGraph } from "../../engine/loop.ts";
import { withInspection } from "../../engine/inspection.ts";
import { openBackend } from "../../engine/open.ts";

/** Opens a device whose back end computes `corrupt(op, graph)` in place of each op. */
export async function openFaultyDevice(options, corrupt) {
  const stats = { compilations: 0, allocations: 0, reads: 0, dispatches: 0, submits: 0, bytes: 0 };
  const sound = withInspection(await openBackend(options, stats));
  async function build(graph) {
    const order = topologicalOrder([...graph.outputs, ...graph.updates.values()], (node) => node.inputs);
    const copyOf = copyGraph(order, new Map(), (node) => corrupt(node, graph));
    const updates = new Map([...graph.updates].map(([variable, next]) => [variable, copyOf(next)]));
    const executable = await sound.build({ ...graph, outputs: graph.outputs.map(copyOf), updates });
    return { ...executable, read: (tensors) => executable.read(tensors.map(copyOf)) };
  }
  const faulty = { ...sound, build };
  return manage(options.check ? withChecks(faulty) : faulty, stats);
}

export const inexactExp = (node) => (node.op.name === "exp" ? node.mul(1 + 1e-4) : node);

/** As a compiler's faults do, it goes away when the value is looked at. */
export const wrongUnlessRead = (node, { outputs }) =>
  node.op.name === "exp" && !outputs.some((output) => output.op.name === "exp") ? node.mul(1.01) : node;

export function matmulWithoutLastColumn(node) {
  if (node.op.kind !== "matmul") return node;
  const columns = node.shape.at(-1);
  return concat([node.slice(0, columns - 1, -1), node.slice(0, 1, -1).filledWith(0)], -1);
}

/** Runs `action` while `object[key]` is `wrap(original)`. */
export async function whilePatched(object, key, wrap, action) {
  const original = object[key];
  object[key] = wrap(original);
  try {
    return await action();
  } finally {
    object[key] = original;
  }
}
