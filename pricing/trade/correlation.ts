// Correlation matrices: reading one, repairing what rounding did to it, and the square root that turns independent
// shocks into correlated ones.

import { InputError, readList, readNumber } from "../base/input.ts";
import { dot } from "../base/numbers.ts";

export type Matrix = readonly (readonly number[])[];

/** How far each way of saving a matrix may move an entry. The last is one in the fourth decimal, with float32's error. */
const ROUNDING = { float64: 1e-8, float32: 1e-6, decimals: 1.01e-4 };
const FIELD = "market.correlation";
const UNIT_RANGE = { min: -1, max: 1 };

function squareMatrix(size: number, entry: (row: number, column: number) => number): number[][] {
  return Array.from({ length: size }, (_, row) => Array.from({ length: size }, (_, column) => entry(row, column)));
}

interface Eigensystem {
  values: number[];
  /** As rows. */
  vectors: Matrix;
}

/** Of a symmetric matrix, by cyclic Jacobi rotations. */
function eigensystem(matrix: Matrix): Eigensystem {
  const size = matrix.length;
  const work = matrix.map((row) => [...row]);
  const vectors = squareMatrix(size, (row, column) => Number(row === column));
  for (let sweep = 0, rotated = true; rotated && sweep < 50; sweep++) {
    rotated = false;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        if (Math.abs(work[p]![q]!) < 1e-14) continue;
        rotated = true;
        // By square roots, which every runtime rounds alike, from the cotangent of twice the angle.
        const cot = (work[q]![q]! - work[p]![p]!) / (2 * work[p]![q]!);
        const tan = (cot < 0 ? -1 : 1) / (Math.abs(cot) + Math.sqrt(cot * cot + 1));
        const cos = 1 / Math.sqrt(tan * tan + 1);
        const sin = tan * cos;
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
  return rootOf(eigensystem(correlation));
}

function rootOf({ values, vectors }: Eigensystem): Matrix {
  const roots = values.map((value) => (value > 1e-13 ? Math.sqrt(value) : 0));
  return squareMatrix(values.length, (i, j) =>
    vectors.reduce((sum, vector, k) => sum + roots[k]! * vector[i]! * vector[j]!, 0),
  );
}

/** Whether no eigenvalue is negative by more than rounding. It then has a Cholesky factor, which is quick to find. */
export function isPossible(matrix: Matrix): boolean {
  const factor: number[][] = [];
  return matrix.every((row, i) => {
    const next: number[] = [];
    for (const [j, above] of factor.entries()) next.push((row[j]! - dot(next, above)) / above[j]!);
    const pivot = row[i]! + ROUNDING.float64 - dot(next, next);
    factor.push([...next, Math.sqrt(pivot)]);
    return pivot > 0;
  });
}

/** With a unit diagonal, no entry beyond ±1, and each pair of mirror entries averaged. */
export function symmetrised(matrix: Matrix): Matrix {
  const bounded = (entry: number): number => (1 - Math.abs(entry) <= ROUNDING.float64 ? Math.sign(entry) : entry);
  return squareMatrix(matrix.length, (i, j) => (i === j ? 1 : (bounded(matrix[i]![j]!) + bounded(matrix[j]![i]!)) / 2));
}

/** Refuses a negative eigenvalue that rounding cannot explain. */
function checkPossible({ values, vectors }: Eigensystem): void {
  // Errors of ε off the diagonal move vᵀCv by at most ε·((Σ|vᵢ|)² − 1), for a unit vector v.
  const defects = values.filter((value, k) => {
    const sum = vectors[k]!.reduce((total, entry) => total + Math.abs(entry), 0);
    return value < -ROUNDING.decimals * (sum * sum - 1);
  });
  if (defects.length === 0) return;
  const eigenvalue = Number(Math.min(...defects).toPrecision(4));
  throw new InputError(
    `is impossible for ${values.length} assets: it has the negative eigenvalue ${eigenvalue}`,
    FIELD,
  );
}

/** The matrix to price with, and a note if that differs from `given` by more than float32 would explain. */
export function repairCorrelation(given: Matrix): { correlation: Matrix; notes: string[] } {
  let correlation = symmetrised(given);
  if (!isPossible(correlation)) {
    const system = eigensystem(correlation);
    checkPossible(system);
    // Negative eigenvalues become 0, and each asset is scaled back to a variance of 1.
    const rows = rootOf(system).map((row) => {
      const length = Math.sqrt(dot(row, row));
      return row.map((entry) => entry / length);
    });
    correlation = symmetrised(squareMatrix(rows.length, (i, j) => dot(rows[i]!, rows[j]!)));
  }
  const changes = correlation.flatMap((row, i) => row.map((entry, j) => Math.abs(entry - given[i]![j]!)));
  const change = changes.reduce((most, next) => Math.max(most, next));
  const note = `The correlations are not quite possible as given, so they were moved by up to ${change.toExponential(1)}.`;
  return { correlation, notes: change > ROUNDING.float32 ? [note] : [] };
}

function readEntry(value: unknown, field: string): number {
  const isRoundedOne = typeof value === "number" && Math.abs(Math.abs(value) - 1) <= ROUNDING.decimals;
  return isRoundedOne ? value : readNumber(value, field, UNIT_RANGE);
}

function readMatrix(value: unknown, size: number): Matrix {
  const rows = readList(value, FIELD, size).map((row, i) => readList(row, `${FIELD}[${i}]`, size));
  const entries = squareMatrix(size, (i, j) => readEntry(rows[i]![j], `${FIELD}[${i}][${j}]`));
  return squareMatrix(size, (i, j) => {
    const entry = entries[i]![j]!;
    const mirror = entries[j]![i]!;
    const name = `${FIELD}[${i}][${j}]`;
    if (i === j && 1 - entry > ROUNDING.decimals) {
      throw new InputError(`is on the diagonal and must be 1, not ${entry}`, name);
    }
    if (Math.abs(entry - mirror) > ROUNDING.decimals) {
      throw new InputError(`is ${entry} but [${j}][${i}] is ${mirror}: the matrix must be symmetric`, name);
    }
    return entry;
  });
}

/** The full matrix as given, from one number for every pair or from a matrix. */
export function readCorrelation(value: unknown, size: number): Matrix {
  const uniform = (pair: number): Matrix => squareMatrix(size, (i, j) => (i === j ? 1 : pair));
  return Array.isArray(value) ? readMatrix(value, size) : uniform(readEntry(value, FIELD));
}
