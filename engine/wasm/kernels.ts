// The WebAssembly kernels: loops and register tiles around the compiler's expressions. Each call covers one block.

import type { Algebra } from "../compiler/algebra.ts";
import type { InnerKernel, Kernel, MapKernel, MatmulKernel, RowKernel, ScatterKernel } from "../compiler/kernels.ts";
import type { Segment } from "../compiler/plan.ts";
import { type Address, Index, invariantsOf, operandsOf, type Scalar, ZERO } from "../compiler/scalar.ts";
import { range } from "../shape.ts";
import type { Code } from "./instructions/code.ts";
import * as control from "./instructions/control.ts";
import * as f32x4 from "./instructions/f32x4.ts";
import * as i32 from "./instructions/i32.ts";
import * as local from "./instructions/local.ts";
import * as v128 from "./instructions/v128.ts";
import { COUNT_PARAMETER, FIRST_PARAMETER } from "./layout.ts";
import { ACCUMULATORS, COPY_COST, ROWS_IN_A_COPY, TILE_WIDTH } from "./tuning.ts";
import type { Writer } from "./writer.ts";

const QUADS = local.get(COUNT_PARAMETER);

export function writeKernel(kernel: Kernel, segment: Segment, writer: Writer, algebra: Algebra): void {
  const quad = algebra.counter("quad");

  function repeat(name: string, count: number, body: (index: Index) => void): void {
    if (count === 1) writer.scope(() => body(ZERO));
    else if (count > 1) writer.loop(name, i32.constant(count), 1, () => body(algebra.counter(name, count)));
  }

  /** Covers 0 to `length` with whole tiles, and then one short tile. */
  function tiles(name: string, length: number, size: number, body: (indices: Index[]) => void): void {
    const rest = length % size;
    repeat(name, Math.floor(length / size), (tile) => body(range(size).map((i) => tile.times(size).plus(i))));
    if (rest > 0) writer.scope(() => body(range(rest).map((i) => Index.of(length - rest + i))));
  }

  function zeroedSums(rows: number, columns: number): Scalar[][] {
    const sums = range(rows).map((i) =>
      range(columns).map((j) => algebra.symbol(`sum${i}.${j}`, { dtype: "float32" })),
    );
    for (const sum of sums.flat()) writer.assign(sum, v128.splat(0));
    return sums;
  }

  function accumulate(sums: Scalar[][], left: Scalar[], right: Scalar[]): void {
    writer.define(right);
    sums.forEach((row, i) =>
      row.forEach((sum, j) => writer.assign(sum, writer.get(algebra.apply("mulAdd", left[i]!, right[j]!, sum)))),
    );
  }

  /** Whole rows of zeros are left to the host, which writes them without first reading each cache line. */
  function clear(first: Address, last: Address): void {
    const [pointer, offset] = writer.pointer(first);
    const bytes = 4 * (last.index.constant - first.index.constant) + 16 * segment.extent;
    writer.write(pointer, i32.constant(offset), i32.add, i32.constant(0), i32.constant(bytes), control.fill);
  }

  function map({ kind, turns, stores, isZeros }: MapKernel | ScatterKernel): void {
    const addressOf = (turn: number): Address => stores(Index.of(turn), ZERO)[0]!.address;
    if (isZeros && turns > 1 && segment.block === segment.extent) return clear(addressOf(0), addressOf(turns - 1));
    const isShort = kind === "map" && kernel.work <= turns * COPY_COST;
    tiles("row", turns, isShort ? ROWS_IN_A_COPY : 1, (rows) => {
      const results = rows.flatMap((row) => stores(row, quad));
      writer.define(invariantsOf(results.flatMap(operandsOf), quad));
      writer.loop("quad", QUADS, 1, () => writer.store(results));
    });
  }

  function matmul({ rows, depth, layers, left, right, stores }: MatmulKernel): void {
    function tile(tileRows: Index[], layer: Index, quads: Index[]): void {
      const sums = zeroedSums(tileRows.length, quads.length);
      repeat("k", depth, (k) =>
        accumulate(
          sums,
          tileRows.map((row) => left(row, k, layer)),
          quads.map((q) => right(k, layer, q)),
        ),
      );
      writer.store(tileRows.flatMap((row, i) => quads.flatMap((q, j) => stores(row, layer, q, sums[i]![j]!))));
    }
    function pass(width: number, start: Code, end: Code): void {
      const quads = range(width).map((j) => quad.plus(j));
      writer.when([start, end, i32.lt], () =>
        repeat("layer", layers, (layer) =>
          tiles("tile", rows, Math.ceil(ACCUMULATORS / width), (tileRows) =>
            writer.loop("quad", end, width, () => tile(tileRows, layer, quads), start),
          ),
        ),
      );
    }
    const inWideTiles = [QUADS, i32.constant(-TILE_WIDTH), i32.and];
    if (segment.block >= TILE_WIDTH) pass(TILE_WIDTH, i32.constant(0), inWideTiles);
    // Only the last block can have quads left over.
    if (segment.extent % TILE_WIDTH) pass(segment.extent % TILE_WIDTH, inWideTiles, QUADS);
  }

  /** The sum across each of four vectors, as one vector. */
  function sumsAcross(vectors: Code[]): Code {
    const evens = v128.shuffle(0, 2, 4, 6);
    const odds = v128.shuffle(1, 3, 5, 7);
    const pair = (a: Code, b: Code): Code => [a, b, evens, a, b, odds, f32x4.add];
    const [a, b = a, c = a, d = a] = vectors as [Code, ...Code[]];
    const [low, high] = [writer.newLocal("v128"), writer.newLocal("v128")];
    return [pair(a, b), local.set(low), pair(c, d), local.set(high), pair(local.get(low), local.get(high))];
  }

  function inner({ rows, columns, layers, left, right, address }: InnerKernel): void {
    // One thread takes a span's blocks in order: the first one stores its sums, and the others add to them.
    const first = local.get(FIRST_PARAMETER);
    writer.write(first, i32.constant(segment.span), i32.div, local.set(writer.integer("span")));
    const continues = [first, i32.constant(segment.span - 1), i32.and];
    const height = Math.floor(ACCUMULATORS / Math.min(columns, TILE_WIDTH));
    tiles("tile", rows, height, (tileRows) =>
      tiles("columnTile", columns, TILE_WIDTH, (tileColumns) => {
        const sums = zeroedSums(tileRows.length, tileColumns.length);
        repeat("layer", layers, (layer) =>
          writer.loop("quad", QUADS, 1, () =>
            accumulate(
              sums,
              tileRows.map((row) => left(row, layer, quad)),
              tileColumns.map((column) => right(column, layer, quad)),
            ),
          ),
        );
        tileRows.forEach((row, i) => {
          const [pointer, offset] = writer.pointer(address(algebra.counter("span"), row, tileColumns[0]!));
          const earlier = [pointer, v128.load(offset), v128.splat(0), continues, control.select];
          const totals = sumsAcross(sums[i]!.map((sum) => writer.get(sum)));
          writer.write(pointer, totals, earlier, f32x4.add, v128.store(offset));
        });
      }),
    );
  }

  function alongRows({ quads, run }: RowKernel): void {
    // A row of one tile needs no loop, so its passes share their values.
    const isUnrolled = quads <= TILE_WIDTH;
    const eachTile = (body: (tile: Index[]) => void): void =>
      isUnrolled ? body(range(quads).map((i) => Index.of(i))) : tiles("quad", quads, TILE_WIDTH, body);
    let symbols = 0;
    const fresh = (value: Code, { dtype }: Scalar): Scalar => {
      const symbol = algebra.symbol(`total${symbols++}`, { dtype });
      writer.assign(symbol, value);
      return symbol;
    };
    writer.loop("row", QUADS, 1, () =>
      run(algebra.firstQuad.plus(algebra.counter("row")), {
        prefersMemory: !isUnrolled,
        reduce(combine, initial, visit) {
          let total = fresh(writer.get(initial), initial);
          eachTile((tile) => {
            const visits = tile.map(visit);
            writer.store(visits.flatMap(({ stores }) => stores));
            const term = visits.map(({ term }) => term).reduce((a, b) => algebra.apply(combine, a, b));
            if (isUnrolled) total = term;
            else writer.assign(total, writer.get(algebra.apply(combine, total, term)));
          });
          for (const swap of [v128.shuffle(2, 3, 0, 1), v128.shuffle(1, 0, 3, 2)]) {
            total = algebra.apply(combine, total, fresh([writer.get(total), writer.get(total), swap], total));
          }
          writer.define([total]);
          return total;
        },
        forEach: (visit) => eachTile((tile) => writer.store(tile.map(visit))),
        once: (store) => writer.store([store]),
      }),
    );
  }

  if (kernel.kind === "map" || kernel.kind === "scatter") map(kernel);
  else if (kernel.kind === "matmul") matmul(kernel);
  else if (kernel.kind === "inner") inner(kernel);
  else alongRows(kernel);
}
