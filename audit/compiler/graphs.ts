// Turns a recipe, which is nothing but numbers, into a random program. Fewer rows and smaller numbers give a simpler
// program, so a recipe that shows a fault can be shrunk.

import {
  type DType,
  grad,
  scan,
  type Shape,
  type Tensor,
  type Tensors,
  type Update,
  variable,
} from "../../engine/index.ts";
import { range, sameShape, showShape, sizeOf } from "../../engine/shape.ts";
import { Sampler } from "../check.ts";
import { costOf, orderOf } from "../float64.ts";
import { type Chooser, KINDS_OF_OP } from "./ops.ts";

/** The first row holds the choices for the whole program, and each other row those for one op or a loop's end. */
export type Recipe = readonly (readonly number[])[];

export const RECIPE = { mostRows: 24, rowLength: 16, numbersBelow: 1000 };

export interface RandomProgram {
  outputs: Tensor[];
  updates: Update[];
  fuse: boolean;
  /** The ops that were traced, for people. */
  lines: string[];
}

/** On both sides of a quad, a workgroup, and the lengths at which the compiler changes its method. */
const LENGTHS = [1, 2, 2, 3, 3, 4, 5, 7, 8, 9, 16, 17, 33, 64, 65, 67, 130, 256, 301, 1030, 4099, 16_411];
/** The elements that a tensor may have. Most programs are small, since `reference` is slow. */
const ROOMS = [30, 30, 30, 100, 100, 100, 300, 300, 300, 1000, 1000, 1000, 3000, 3000, 8000, 40_000];
const KINDS_OF_ROW = [...range(11).map(() => "op"), "end", "end", "end", "loop", "loop", "grad"];
const DEEPEST_LOOP = 3;
/** As `costOf` counts. A dearer tensor is not built on. */
const MOST_COST = 1e6;

const fits = (from: Shape, to: Shape): boolean =>
  from.length <= to.length && from.every((length, i) => length === 1 || length === to.at(i - from.length));

/** Words become small numbers, so that they do not swamp the rest. */
function convert(x: Tensor, dtype: DType): Tensor {
  if (x.dtype === dtype) return x;
  if (dtype === "bool") return x.toFloat().greater(0.25);
  return dtype === "uint32" ? x.toFloat().abs().mul(4).toUint() : (x.dtype === "bool" ? x : x.and(3)).toFloat();
}

/** A successor for `state`: `source` if that could be one, or else the two mixed. */
function successorOf(state: Tensor, source: Tensor): Tensor {
  if (sameShape(source.shape, state.shape))
    return convert(source.dtype === "float32" ? source.tanh() : source, state.dtype);
  const term = convert(source, "float32");
  const mixed = convert(state, "float32").add(fits(term.shape, state.shape) ? term : term.mean());
  return convert(mixed.sin().mul(2), state.dtype);
}

class Tracer {
  readonly lines: string[] = [];
  readonly variables: Tensor[] = [];
  readonly #sampler = new Sampler(1);
  readonly #room: number;
  readonly #rows: Recipe[number][];

  constructor(rows: Recipe, room: number) {
    this.#rows = [...rows];
    this.#room = room;
  }

  fresh(shape: Shape, dtype: DType = "float32"): Tensor {
    const words = (): number[] => range(sizeOf(shape)).map(() => this.#sampler.word() >>> this.#sampler.word());
    this.variables.push(dtype === "uint32" ? variable(shape, words(), dtype) : this.#sampler.variable(shape));
    return convert(this.variables.at(-1)!, dtype);
  }

  chooser(row: readonly number[], pool: readonly Tensor[], step: Tensor): Chooser {
    let used = 0;
    const pick = (count: number): number => row[used++ % row.length]! % count;
    const oneOf = <Item>(items: readonly Item[]): Item => items[pick(items.length)]!;
    const like = (shape: Shape, dtype: DType = "float32"): Tensor => {
      const earlier = pool.filter((x) => fits(x.shape, shape) && (x.dtype === dtype || pick(3) === 0)).reverse();
      const found = earlier[pick(earlier.length + 1)];
      return found
        ? convert(found, dtype)
        : this.fresh(
            shape.map((length) => (pick(4) < 3 ? length : 1)),
            dtype,
          );
    };
    const length = (size: number): number => oneOf(LENGTHS.filter((n) => n === 1 || n * size <= this.#room));
    return { pick, oneOf, like, length, step };
  }

  /** Adds the results of the next rows to `pool`, until one ends the loop. */
  extend(pool: Tensor[], step: Tensor, depth: number): Tensor[] {
    for (let row; (row = this.#rows.shift());) {
      const choose = this.chooser(row, pool, step);
      const kind = choose.oneOf(KINDS_OF_ROW);
      if (kind === "end" && depth > 0) break;
      // An op takes the latest tensor more often than any other.
      const chosen = convert(choose.pick(3) < 2 ? pool.at(-1)! : choose.oneOf(pool), "float32");
      const x = chosen.shape.length > 0 ? chosen : chosen.reshape([1]);
      const [name, op] = choose.oneOf(choose.oneOf(KINDS_OF_OP));
      const isLoop = kind === "loop" && depth < DEEPEST_LOOP;
      this.lines.push(`${"  ".repeat(depth)}${isLoop || kind === "grad" ? kind : name} of ${showShape(x.shape)}`);
      const results = isLoop
        ? this.#loop(x, pool, choose, depth + 1)
        : kind === "grad"
          ? this.gradients(x, [pool[0]!, choose.oneOf(pool), choose.oneOf(pool)])
          : [op(x, choose)];
      pool.push(...results.filter((y) => y.size <= 4 * this.#room && costOf(orderOf([y])) <= MOST_COST));
    }
    return pool;
  }

  /** Of a weighted sum of `x`, for those of `candidates` that it depends on. */
  gradients(x: Tensor, candidates: readonly Tensor[]): Tensor[] {
    const sources = orderOf([x]).filter((node) => node.dtype === "float32" && candidates.includes(node));
    return grad(x.mul(this.fresh(x.shape)).sum(), sources);
  }

  /** Its states and outputs come in any order, since later ops favour the last and may read none of the others. */
  #loop(x: Tensor, pool: readonly Tensor[], choose: Chooser, depth: number): Tensor[] {
    const steps = choose.oneOf([1, 1, 2, 2, 2, 3, 3, 4, 7, 18]);
    const others = range(choose.pick(4)).map(() => (choose.pick(2) ? choose.oneOf(pool) : choose.like(x.shape)));
    const named = (tensors: Tensor[]): Tensors => Object.fromEntries(tensors.entries());
    const body = (carried: Tensors, step: Tensor) => {
      const [states, row] = [Object.values(carried), this.fresh([steps, ...x.shape]).gather(step)];
      const inside = this.extend([...pool, row, ...states.toReversed()], step, depth);
      const source = (): Tensor =>
        choose.oneOf([inside.at(-1)!, choose.oneOf(inside.slice(pool.length)), choose.oneOf(inside)]);
      const next = states.map((held) => (choose.pick(12) < 11 ? successorOf(held, source()) : held));
      return { state: named(next), outputs: named(range(choose.pick(3)).map(source)) };
    };
    const { state, outputs } = scan(steps, named([x, ...others]), body, { reverse: choose.pick(2) === 1 });
    const results = [...Object.values(state), ...Object.values(outputs)];
    return [...results.splice(choose.pick(results.length)), ...results].reverse();
  }
}

export function programOf([header = [0], ...rows]: Recipe): RandomProgram {
  const tracer = new Tracer(rows, ROOMS[header.at(-1)! % ROOMS.length]!);
  const [pool, step] = [[] as Tensor[], variable([], [1], "uint32")];
  const choose = tracer.chooser(header, pool, step);
  const shape = range(1 + choose.pick(3)).reduce((rest: Shape) => [choose.length(sizeOf(rest)), ...rest], []);
  pool.push(tracer.fresh(shape));
  tracer.extend(pool, step, 0);

  // Some programs read nearly everything, and others leave most of their graph unread.
  const read = [pool.at(-1)!, ...range(choose.oneOf([0, 1, 2, 4, 8])).map(() => choose.oneOf(pool))];
  if (choose.pick(3) === 2) read.push(...tracer.gradients(convert(pool.at(-1)!, "float32"), tracer.variables));
  const updated = new Set(range(choose.pick(3)).map(() => choose.oneOf(tracer.variables)));
  const updates = [...updated].map((held): Update => [held, successorOf(held, choose.oneOf(pool.toReversed()))]);
  const outputs = read.filter((x) => !updated.has(x));
  return { outputs, updates, fuse: choose.pick(8) < 7, lines: tracer.lines };
}
