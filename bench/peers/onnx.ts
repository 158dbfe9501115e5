// onnxruntime-web on one WebAssembly thread, for the cases that are forward passes. It copies its input in and its
// result out in each run. Weights are part of its model, so it may pack them in advance.

import { env, InferenceSession, Tensor } from "onnxruntime-web";
import schema from "./node_modules/onnxruntime-web/lib/onnxjs/ort-schema/protobuf/onnx.js";
import type { Dense, Library, Work } from "../work.ts";

const { ModelProto, AttributeProto, TensorProto } = schema.onnx;
const { FLOAT, INT64 } = TensorProto.DataType;

/** An operator, applied to the last result and to `weights`. */
type Layer = [operator: string, weights?: Dense[], attributes?: Record<string, number | number[]>];

function layersOf(work: Work): [input: Dense, layers: Layer[]] | undefined {
  switch (work.kind) {
    case "matmul":
      return [work.left, [["MatMul", [work.right]]]];
    case "transpose":
      return [work.input, [["Transpose", [], { perm: work.axes }]]];
    case "argmax":
      return [work.input, [["ArgMax", [], { axis: work.axis }]]];
    case "softmax":
      return [work.logits, [["Softmax"]]];
    case "convolution":
      return [{ ...work.image, shape: [1, ...work.image.shape] }, [["Conv", [work.filters]]]];
    case "forward":
      return [work.inputs, [["Gemm", work.network.slice(0, 2)], ["Relu"], ["Gemm", work.network.slice(2)]]];
    default:
      return undefined;
  }
}

function modelOf({ shape }: Dense, layers: Layer[]): Uint8Array {
  const initializer: object[] = [];
  function weightOf({ shape: dims, values }: Dense): string {
    const name = `weight${initializer.length}`;
    initializer.push({ name, dims, dataType: FLOAT, rawData: new Uint8Array(values.buffer) });
    return name;
  }
  const { INT, INTS } = AttributeProto.AttributeType;
  const node = layers.map(([opType, weights = [], attributes = {}], i) => ({
    opType,
    input: [`x${i}`, ...weights.map(weightOf)],
    output: [`x${i + 1}`],
    attribute: Object.entries(attributes).map(([name, value]) =>
      Array.isArray(value) ? { name, type: INTS, ints: value } : { name, type: INT, i: value },
    ),
  }));
  const dim = shape.map((dimValue) => ({ dimValue }));
  const input = [{ name: "x0", type: { tensorType: { elemType: FLOAT, shape: { dim } } } }];
  const output = [
    { name: `x${layers.length}`, type: { tensorType: { elemType: layers[0]![0] === "ArgMax" ? INT64 : FLOAT } } },
  ];
  const graph = { name: "case", node, initializer, input, output };
  return ModelProto.encode({ irVersion: 8, opsetImport: [{ version: 17 }], graph }).finish();
}

export async function open(): Promise<Library> {
  env.wasm.numThreads = 1;
  return {
    name: "onnxruntime-web",
    copies: true,
    async prepare(work) {
      const [input, layers] = layersOf(work) ?? [];
      if (!input) return undefined;
      const session = await InferenceSession.create(modelOf(input, layers!), { executionProviders: ["wasm"] });
      // It leaves this global behind, which jax-js would take for a browser's.
      Reflect.deleteProperty(globalThis, "Worker");
      const feeds = { x0: new Tensor(input.values, input.shape) };
      let result: Tensor;
      return {
        run: async () => void ([result] = Object.values(await session.run(feeds))),
        read: async () => Array.from(result.data as Float32Array, Number),
        dispose: () => void session.release(),
      };
    },
  };
}
