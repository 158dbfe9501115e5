// Shapes and element types. Tensors are row-major, and their last axis holds the "lanes": the axis that fills
// SIMD registers and GPU invocations. A batch of paths therefore goes last, as in [features, paths].

export type Shape = readonly number[];

/** `bool` is what comparisons give. It reads back as uint32 0 or 1. */
export type DType = "float32" | "uint32" | "bool";

/** The values of a tensor in row-major order. `reference` gives float64. */
export type Values = Float32Array | Float64Array | Uint32Array;

export function range(length: number): number[] {
  const indices = []; // `Array.from` is many times slower
  for (let i = 0; i < Math.floor(length); i++) indices.push(i);
  return indices;
}

export function sumOf<Item>(items: readonly Item[], amountOf: (item: Item, index: number) => number): number {
  return items.reduce((sum, item, index) => sum + amountOf(item, index), 0);
}

export function sizeOf(shape: Shape): number {
  return shape.reduce((size, length) => size * length, 1);
}

export function lanesOf(shape: Shape): number {
  return shape.at(-1) ?? 1;
}

export function rowsOf(shape: Shape): number {
  return sizeOf(shape.slice(0, -1));
}

export function stridesOf(shape: Shape): number[] {
  return shape.map((_, axis) => sizeOf(shape.slice(axis + 1)));
}

/** The coordinates of an element, from its place in row-major order. */
export function positionOf(index: number, shape: Shape): number[] {
  return stridesOf(shape).map((stride, axis) => Math.floor(index / stride) % shape[axis]!);
}

export function sameShape(a: Shape, b: Shape): boolean {
  return a.length === b.length && a.every((length, axis) => length === b[axis]);
}

export function showShape(shape: Shape): string {
  return `[${shape.join(", ")}]`;
}

export function checkShape(shape: Shape): void {
  if (!Array.isArray(shape)) throw new TypeError(`A shape is a list such as [2, 3], not ${String(shape)}`);
  if (!shape.every((length) => Number.isInteger(length) && length >= 0) || sizeOf(shape) >= 2 ** 31) {
    throw new RangeError(`A shape is whole numbers with a product below 2^31, not ${showShape(shape)}`);
  }
}

/** `lengths`, with any one −1 replaced by the length that gives `size` elements, if there is one. */
export function shapeOfSize(lengths: Shape, size: number): Shape {
  const free = Array.isArray(lengths) ? lengths.indexOf(-1) : -1;
  const shape = free < 0 ? lengths : lengths.with(free, 1);
  checkShape(shape);
  return free >= 0 && size % sizeOf(shape) === 0 ? shape.with(free, size / sizeOf(shape)) : lengths;
}

/** An infinity is a float32, and serves as a mask. NaN, and a finite number that would overflow, are mistakes. */
export function checkFits(value: number, dtype: DType): void {
  const fits =
    dtype === "float32"
      ? typeof value === "number" && (Number.isFinite(Math.fround(value)) || Math.abs(value) === Infinity)
      : value === (value & (dtype === "bool" ? 1 : -1)) >>> 0;
  if (!fits) throw new RangeError(`${value} is not a finite ${dtype}`);
}

/** Resolves an axis that may count from the end. */
export function axisOf(shape: Shape, axis: number): number {
  if (Number.isInteger(axis) && axis >= -shape.length && axis < shape.length)
    return (axis + shape.length) % shape.length;
  throw new RangeError(`Shape ${showShape(shape)} has no axis ${axis}`);
}

/** NumPy's rule: shapes line up at their ends, and an axis of length 1 stretches. */
export function broadcastShapes(shapes: readonly Shape[]): Shape {
  if (shapes.every((shape) => shape.length === 0 || shape === shapes[0])) return shapes[0]!;
  const rank = Math.max(...shapes.map((shape) => shape.length));
  return range(rank).map((axis) => {
    const lengths = shapes.map((shape) => shape.at(axis - rank) ?? 1).filter((length) => length !== 1);
    if (lengths.some((length) => length !== lengths[0])) {
      throw new RangeError(`Shapes ${shapes.map(showShape).join(" and ")} do not broadcast`);
    }
    return lengths[0] ?? 1;
  });
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function powerOfTwoAbove(value: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(1, value)));
}
