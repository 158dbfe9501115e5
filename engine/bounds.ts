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

/** The uint32 faults of the marked indices among `nodes`, and of the loops that hold any. */
export function faultsOf(nodes: readonly Tensor[]): Tensor[] {
  return nodes.flatMap((node) => {
    const { op } = node;
    if (op.kind === "loop" && op.loop.isChecked) {
      const { state } = op.loop;
      return state.at(-1)!.derive({ kind: "final", index: state.length - 1 }, [node], state.at(-1)!.shape);
    }
    if (op.kind !== "index" || node.size === 0) return [];
    return node.less(op.length).select(node.filledWith(0), LOOK_UPS.length * op.length + LOOK_UPS.indexOf(op.lookUp));
  });
}

export function pastTheEnd(lookUp: LookUp, length: number): RangeError {
  return new RangeError(`${lookUp} was given an index past the end of an axis of length ${length}`);
}

export function throwIfFault(fault: number): void {
  if (fault) throw pastTheEnd(LOOK_UPS[fault % LOOK_UPS.length]!, Math.floor(fault / LOOK_UPS.length));
}
