// Writes one WebAssembly function from scalar expressions. Every value is a vector in a local of its own, and the
// engine's compiler allocates the registers.

import { COUNTERS } from "../compiler/jobs.ts";
import { SCRATCH_BANK } from "../compiler/memory.ts";
import { type Address, type Index, operandsOf, type Scalar, type Store } from "../compiler/scalar.ts";
import { getOrCreate, topologicalOrder } from "../graph.ts";
import { type Primitive, type PrimitiveName, PRIMITIVES } from "../primitives.ts";
import { range } from "../shape.ts";
import { bitsOfFloat, type Code, flatten } from "./instructions/code.ts";
import * as control from "./instructions/control.ts";
import * as i32 from "./instructions/i32.ts";
import * as i32x4 from "./instructions/i32x4.ts";
import * as local from "./instructions/local.ts";
import * as v128 from "./instructions/v128.ts";
import { COUNTER_PARAMETERS, FIRST_PARAMETER, PARAMETERS, SCRATCH_PARAMETER } from "./layout.ts";

const INTEGER_FORMS: Partial<Record<PrimitiveName, Code>> = {
  addUint: i32.add,
  mulUint: i32.mul,
  divUint: i32.div,
  shiftRight: i32.shr,
  and: i32.and,
};

export interface Environment {
  codeOf: (primitive: Primitive) => unknown;
  /** The byte address of the program's memory. */
  base: number;
}

export class Writer {
  readonly code: number[] = [];
  readonly locals: ("i32" | "v128")[] = ["v128", "v128"];
  readonly #environment: Environment;
  readonly #integers = new Map([
    ["firstQuad", FIRST_PARAMETER],
    ...COUNTERS.map((name, i) => [name, COUNTER_PARAMETERS + i] as const),
  ]);
  #vectors = new Map<Scalar, number>();
  /** The counters of the loops that are open, the outermost first. */
  readonly #loops: string[] = [];

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  write(...code: Code[]): void {
    flatten(code, this.code);
  }

  newLocal(type: "i32" | "v128"): number {
    return PARAMETERS + this.locals.push(type) - 1;
  }

  /** The i32 local behind a counter's symbol. */
  integer(name: string): number {
    return getOrCreate(this.#integers, name, () => this.newLocal("i32"));
  }

  /** Gives a symbol a value, from here to the end of the scope. */
  assign(symbol: Scalar, value: Code): void {
    this.write(value, local.set(getOrCreate(this.#vectors, symbol, () => this.newLocal("v128"))));
  }

  /** What is computed inside is forgotten afterwards. */
  scope(body: () => void): void {
    const outer = this.#vectors;
    this.#vectors = new Map(outer);
    body();
    this.#vectors = outer;
  }

  /** for (name = start; name < end; name += stride), which must run at least once. */
  loop(name: string, end: Code, stride: number, body: () => void, start = i32.constant(0)): void {
    const counter = this.integer(name);
    this.write(start, local.set(counter), control.loop);
    this.#loops.push(name);
    this.scope(body);
    this.#loops.pop();
    this.write(local.get(counter), i32.constant(stride), i32.add, local.tee(counter));
    this.write(end, i32.lt, control.repeatIf, control.end);
  }

  when(condition: Code, body: () => void): void {
    this.write(condition, control.when);
    this.scope(body);
    this.write(control.end);
  }

  define(scalars: readonly Scalar[]): void {
    for (const scalar of topologicalOrder(scalars, (x) => (this.#vectors.has(x) ? [] : x.inputs))) {
      if (this.#vectors.has(scalar)) continue;
      if (scalar.kind === "load") this.assign(scalar, this.#load(scalar));
      if (scalar.kind !== "apply") continue;
      const primitive = PRIMITIVES[scalar.name];
      const operands = scalar.inputs.map((x, i) => (primitive.immediate && i === 1 ? this.#asInteger(x) : this.get(x)));
      this.assign(scalar, [operands, this.#environment.codeOf(primitive) as Code]);
    }
  }

  /** Computes a scalar if need be, and returns the code that pushes it. */
  get(scalar: Scalar): Code {
    if (scalar.kind === "constant") {
      const { dtype, value } = scalar;
      return v128.splat(dtype === "float32" ? bitsOfFloat(value) : dtype === "bool" ? -value : value);
    }
    if (scalar.kind === "symbol" && !this.#vectors.has(scalar)) {
      return scalar.name === "laneInQuad" ? v128.constant(range(4)) : [this.#asInteger(scalar), i32x4.splat];
    }
    if (!this.#vectors.has(scalar)) this.define([scalar]);
    return local.get(this.#vectors.get(scalar)!);
  }

  store(stores: readonly Store[]): void {
    for (const store of stores) {
      this.define(operandsOf(store));
      const [pointer, offset] = this.pointer(store.address);
      this.write(pointer, this.get(store.value), v128.store(offset));
    }
  }

  /** Code for the part of a byte address that varies, and the fixed part, which goes in the instruction. */
  pointer({ bank, index }: Address): [Code, number] {
    const fixed = 4 * index.constant + (bank === SCRATCH_BANK ? 0 : this.#environment.base);
    const varying = [bank === SCRATCH_BANK ? local.get(SCRATCH_PARAMETER) : i32.constant(0), this.#addTerms(index)];
    // The two parts are added without wrapping, so neither may be negative.
    const mayBeNegative = [index.constant, ...index.terms.values()].some((n) => n < 0);
    return mayBeNegative ? [[varying, i32.constant(fixed), i32.add], 0] : [varying, fixed];
  }

  /** The innermost loop's counter is added last, so that the engine can move the rest of the sum out of that loop. */
  #addTerms({ terms }: Index): Code {
    const depthOf = (scalar: Scalar): number => this.#loops.indexOf(scalar.kind === "symbol" ? scalar.name : "");
    return [...terms]
      .sort(([a], [b]) => depthOf(a) - depthOf(b))
      .map(([scalar, factor]) => [this.#asInteger(scalar), i32.constant(4 * factor), i32.mul, i32.add]);
  }

  /** The last few steps of an address are taken in integer registers, which divide by a constant far faster. */
  #asInteger(scalar: Scalar, steps = 5): Code {
    const [a, b] = scalar.inputs as [Scalar, Scalar];
    const instruction = scalar.kind === "apply" && steps > 0 && INTEGER_FORMS[scalar.name];
    if (instruction && (instruction !== i32.div || (b.kind === "constant" && b.value > 0))) {
      return [this.#asInteger(a, steps - 1), this.#asInteger(b, steps - 1), instruction];
    }
    if (scalar.kind === "constant") return i32.constant(scalar.value);
    return scalar.kind === "symbol" ? local.get(this.integer(scalar.name)) : [this.get(scalar), i32x4.extract, 0];
  }

  #load({ pattern, address, inputs }: Scalar & { kind: "load" }): Code {
    if (pattern !== "gather") {
      const [pointer, offset] = this.pointer(address);
      return [pointer, (pattern === "quad" ? v128.load : v128.loadSplat)(offset)];
    }
    const [start, offset] = this.pointer({ bank: address.bank, index: address.index.times(0) });
    const wordIn = (lane: number): Code => [this.get(inputs[0]!), i32x4.extract, lane];
    const pointers = [3, 2, 1, 0].map((lane) => [start, wordIn(lane), i32.constant(4), i32.mul, i32.add]);
    return [pointers, v128.loadSplat(offset), [1, 2, 3].map((lane) => v128.loadLane(offset, lane))];
  }
}
