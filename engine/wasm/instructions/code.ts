// WebAssembly is emitted from TypeScript, so no compiler is needed. The files beside this one hold the instructions that
// kernels use, as bytes, and each is imported under the prefix that the specification gives them.

/** Bytes, nested freely. */
export type Code = number | readonly Code[];

export function flatten(code: readonly Code[], bytes: number[] = []): number[] {
  for (let i = 0; i < code.length; i++) {
    const part = code[i]!;
    if (typeof part === "number") bytes.push(part);
    else flatten(part, bytes);
  }
  return bytes;
}

export function unsigned(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...unsigned(Math.floor(value / 128))];
}

export function bitsOfFloat(value: number): number {
  return new Uint32Array(Float32Array.of(value).buffer)[0]!;
}

export const simd = (opcode: number): Code => [0xfd, ...unsigned(opcode)];
