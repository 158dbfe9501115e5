// Correlation matrices: reading one, and the square root that turns independent shocks into correlated ones.

import { InputError, readList, readNumber } from "./input.ts";

export type Matrix = readonly (readonly number[])[];

/** What rounding in a saved matrix may do to its symmetry, diagonal and eigenvalues. */
const ROUNDING = 1e-8;
const UNIT_RANGE = { min: -1, max: 1 };

function squareMatrix(size: number, entry: (row: number, column: number) => number): number[][] {
  return Array.from({ length: size }, (_, row) => Array.from({ length: size }, (_, column) => entry(row, column)));
}

/** Eigenvalues, and eigenvectors as rows, of a symmetric matrix, by cyclic Jacobi rotations. */
function eigensystem(matrix: Matrix): { values: number[]; vectors: Matrix } {
  const size = matrix.length;
  const work = matrix.map((row) => [...row]);
  const vectors = squareMatrix(size, (row, column) => Number(row === column));
  for (let sweep = 0, rotated = true; rotated && sweep < 50; sweep++) {
    rotated = false;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        if (Math.abs(work[p]![q]!) < 1e-14) continue;
        rotated = true;
        const angle = Math.atan((2 * work[p]![q]!) / (work[q]![q]! - work[p]![p]!)) / 2;
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        const rotate = (u: number[], i: number, v: number[], j: number): void => {
          const first = u[i]!;
          u[i] = cos * first - sin * v[j]!;
          v[j] = sin * first + cos * v[j]!;
        };
        for (let k = 0; k < size; k++) rotate(work[p]!, k, work[q]!, k);
        for (let k = 0; k < size; k++) rotate(vectors[p]!, k, vectors[q]!, k);
        for (const row of work) rotate(row, p, row, q);
      }
    }
  }
  return { values: work.map((row, i) => row[i]!), vectors };
}

/** The symmetric R with R·R = `correlation`. Unlike a Cholesky factor, it needs no care when the matrix is singular. */
export function correlationRoot(correlation: Matrix): Matrix {
  const { values, vectors } = eigensystem(correlation);
  const roots = values.map((value) => (value > 1e-13 ? Math.sqrt(value) : 0));
  return squareMatrix(values.length, (i, j) =>
    vectors.reduce((sum, vector, k) => sum + roots[k]! * vector[i]! * vector[j]!, 0),
  );
}

function readMatrix(value: unknown, field: string, size: number): Matrix {
  const rows = readList(value, field, size).map((row, i) => readList(row, `${field}[${i}]`, size));
  const entries = squareMatrix(size, (i, j) => {
    const entry = rows[i]![j];
    const roundedOne = typeof entry === "number" && Math.abs(Math.abs(entry) - 1) <= ROUNDING;
    return roundedOne ? Math.sign(entry) : readNumber(entry, `${field}[${i}][${j}]`, UNIT_RANGE);
  });
  return squareMatrix(size, (i, j) => {
    const [entry, mirror] = [entries[i]![j]!, entries[j]![i]!];
    const name = `${field}[${i}][${j}]`;
    if (i === j && entry !== 1) throw new InputError(`is on the diagonal and must be 1, not ${entry}`, name);
    if (Math.abs(entry - mirror) > ROUNDING) {
      throw new InputError(`is ${entry} but [${j}][${i}] is ${mirror}: the matrix must be symmetric`, name);
    }
    return (entry + mirror) / 2;
  });
}

/** The full matrix, from one number for every pair or from a matrix. */
export function readCorrelation(value: unknown, field: string, size: number): Matrix {
  const uniform = (pair: number): Matrix => squareMatrix(size, (i, j) => (i === j ? 1 : pair));
  const matrix = Array.isArray(value) ? readMatrix(value, field, size) : uniform(readNumber(value, field, UNIT_RANGE));
  const smallest = Math.min(...eigensystem(matrix).values);
  if (smallest < -ROUNDING) {
    const eigenvalue = Number(smallest.toPrecision(4));
    throw new InputError(`is impossible for ${size} assets: it has the negative eigenvalue ${eigenvalue}`, field);
  }
  return matrix;
}
