// WebAssembly is emitted from TypeScript, so no compiler is needed. The files beside this one hold the instructions that
// kernels use, and each is imported under the prefix that the specification gives them.

/** Bytes, nested freely. `SIMD` plus an opcode stands for the several bytes of a SIMD instruction. */
export type Code = number | readonly Code[];

export const SIMD = 0x100;

export function flatten(code: readonly Code[], bytes: number[] = []): number[] {
  for (let i = 0; i < code.length; i++) {
    const part = code[i]!;
    if (typeof part !== "number") flatten(part, bytes);
    else if (part < SIMD) bytes.push(part);
    else bytes.push(0xfd, ...unsigned(part - SIMD));
  }
  return bytes;
}

export function unsigned(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...unsigned(Math.floor(value / 128))];
}

export function bitsOfFloat(value: number): number {
  return new Uint32Array(Float32Array.of(value).buffer)[0]!;
}
