// An index past the end of an axis is an error, but a kernel cannot throw. So the graph itself works out a "fault",
// which is 0 or the code of a look-up that went past the end, and the host throws when it reads one.

import type { Tensor } from "./tensor.ts";

const LOOK_UPS = ["gather", "take", "with"] as const;
export type LookUp = (typeof LOOK_UPS)[number];

/** What no entry of a uint32 tensor can exceed, as far as its last `depth` ops show. */
function largestOf({ op, inputs, size }: Tensor, depth: number): number {
  const operand = (i: number): number => (depth > 0 ? largestOf(inputs[i]!, depth - 1) : Infinity);
  switch (op.kind) {
    case "constant":
      return op.value;
    case "iota":
      return size - 1;
    case "index":
    case "parameter":
      return (op.length ?? Infinity) - 1;
    case "reshape":
    case "broadcast":
      return operand(0);
    case "elementwise":
      if (op.name === "addUint") return operand(0) + operand(1);
      if (op.name === "mulUint") return operand(0) * operand(1);
      if (op.name === "minimumUint") return Math.min(operand(0), operand(1));
  }
  return Infinity;
}

/** The same index, marked to be checked when it is computed, unless it is sure to be below `length`. */
export function checked(index: Tensor, length: number, lookUp: LookUp): Tensor {
  return largestOf(index, 8) < length ? index : index.derive({ kind: "index", length, lookUp }, [index], index.shape);
}

/**
 * The uint32 faults of the marked indices among `nodes`, and of the loops that hold any. `largest` takes the maximum of
 * a tensor down to the shape that is wanted.
 */
export function faultsOf(nodes: readonly Tensor[], largest: (x: Tensor) => Tensor): Tensor[] {
  return nodes.flatMap((node) => {
    const { op } = node;
    if (op.kind === "loop" && op.loop.isChecked) {
      const index = op.loop.state.length - 1;
      return largest(node.derive({ kind: "final", index }, [node], op.loop.state[index]!.shape, "uint32"));
    }
    if (op.kind !== "index" || node.size === 0) return [];
    const code = LOOK_UPS.length * op.length + LOOK_UPS.indexOf(op.lookUp);
    return largest(node).greaterEqual(op.length).toUint().mul(code);
  });
}

export function pastTheEnd(lookUp: LookUp, length: number): RangeError {
  return new RangeError(`${lookUp} was given an index past the end of an axis of length ${length}`);
}

export function throwIfFault(fault: number): void {
  if (fault) throw pastTheEnd(LOOK_UPS[fault % LOOK_UPS.length]!, Math.floor(fault / LOOK_UPS.length));
}
