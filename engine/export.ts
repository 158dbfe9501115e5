// `passport-options/export`: a program as WebAssembly that is compiled already, with a module that imports nothing.

import { type Exportable, type Exported, loaderOf } from "./wasm/standalone.ts";

export type { Exportable, Exported };

/** Its results have the same bits as those of `wasm` in strict mode. */
export async function exportProgram(program: Exportable): Promise<Exported> {
  const { source, wasm } = await loaderOf(program);
  const fieldsOf = (tensors: Exportable["inputs"], typeOf: (isFloat: boolean) => string): string =>
    Object.entries(tensors)
      .map(
        ([name, { shape, dtype }]) =>
          `  /** [${shape.join(", ")}] */\n  ${JSON.stringify(name)}: ${typeOf(dtype === "float32")};\n`,
      )
      .join("");
  const types = `export interface Inputs {
${fieldsOf(program.inputs, () => "ArrayLike<number>")}}

export interface Outputs {
${fieldsOf(program.outputs, (isFloat) => (isFloat ? "Float32Array" : "Uint32Array"))}}

/** Takes the bytes of the .wasm file, or the module that they compile to. */
export default function load(code: BufferSource | WebAssembly.Module): Promise<(inputs: Inputs) => Outputs>;
`;
  return { js: `${source}\nexport default load;\n`, wasm, types };
}
