// A program that runs without the engine: the back end's own module with the variables' values added, and the few
// lines of JavaScript that its host would otherwise be.

import { checkOptions } from "../arguments.ts";
import type { Executable, Graph } from "../backend.ts";
import { COUNTERS } from "../compiler/jobs.ts";
import type { Kernel } from "../compiler/kernels.ts";
import type { Plan } from "../compiler/plan.ts";
import { arrayTypeOf, pad } from "../compiler/ports.ts";
import { type Device, evaluate, manage, newStats } from "../device.ts";
import type { Tensors } from "../loop.ts";
import { roundUp } from "../shape.ts";
import { Tensor } from "../tensor.ts";
import { openWasm } from "./backend.ts";
import { flatten, unsigned } from "./instructions/code.ts";
import * as control from "./instructions/control.ts";
import * as i32 from "./instructions/i32.ts";
import { ALIGNMENT, PAGE_BYTES } from "./layout.ts";
import { joined, moduleOf, sized } from "./module.ts";
import { targetOf } from "./target.ts";

export interface Exportable {
  /** Variables. Every other variable is stored with the code. */
  inputs: Tensors;
  outputs: Tensors;
  /** The device on which those others were trained or written, if they were. */
  device?: Device;
}

export interface Exported {
  /** An ES module, and its TypeScript declarations. */
  js: string;
  types: string;
  wasm: Uint8Array<ArrayBuffer>;
}

function checkExportable(program: Exportable): void {
  checkOptions("exportProgram", program, ["inputs", "outputs", "device"]);
  const { inputs, outputs } = program;
  for (const [role, tensors] of Object.entries({ inputs, outputs })) {
    if (!tensors || Array.isArray(tensors) || !Object.values(tensors).every((x) => x instanceof Tensor)) {
      throw new TypeError(`The ${role} of exportProgram must be a record of tensors, such as { x }`);
    }
  }
  const computed = Object.keys(inputs).find((name) => inputs[name]!.op.kind !== "variable");
  if (computed) throw new TypeError(`The input "${computed}" must be a variable`);
}

/** The graph and the plan that a strict device makes of the outputs, and the values of the variables that are stored. */
async function planOf({ inputs, outputs, device }: Exportable) {
  const stats = newStats();
  const backend = await openWasm({ threads: 1, strict: true }, stats);
  let last: [Graph, Executable];
  const own = manage({ ...backend, build: async (graph) => (last = [graph, await backend.build(graph)])[1] }, stats);
  try {
    await own.compile({ outputs: Object.values(outputs) });
    const [graph, { plan }] = last!;
    const stored = graph.variables.filter((x) => !Object.values(inputs).includes(x) && !graph.updates.has(x));
    const changed = device ? undefined : stored.find(({ hasChanged }) => hasChanged);
    if (changed)
      throw new Error(`${changed.label ?? "A variable"} has been trained or written: give exportProgram its device`);
    return { graph, plan: plan as Plan<Kernel>, stored, values: await evaluate(device ?? own, stored) };
  } finally {
    await own.dispose();
  }
}

/** Statements that run the steps. */
function callsOf(steps: Plan["steps"]): string[] {
  return steps.flatMap((step) => {
    if (step.kind === "segment") return `run(${step.number}, ${Math.ceil(step.extent / step.span)});`;
    const counter = `counters[${step.depth}]`;
    const range = step.reverse
      ? `${step.steps - 1}; ${counter} >= 0; ${counter}--`
      : `0; ${counter} < ${step.steps}; ${counter}++`;
    return [`for (${counter} = ${range}) {`, ...callsOf(step.body).map((line) => `  ${line}`), "}"];
  });
}

/** The bytes, and the source of a function `load` that takes them. */
export async function loaderOf(program: Exportable): Promise<{ source: string; wasm: Exported["wasm"] }> {
  checkExportable(program);
  const { graph, plan, stored, values } = await planOf(program);
  const segments = stored.map((variable, i) => {
    const port = plan.ports.get(variable)!;
    const padded = new (arrayTypeOf(variable))(port.rows * port.stride);
    pad(port, values[i]!, padded);
    return joined([flatten([0, i32.constant(4 * port.offset), control.end]), sized(new Uint8Array(padded.buffer))]);
  });
  const code = moduleOf(plan, { codeOf: targetOf(false, 1).codeOf, base: 0 }, false);
  const DATA_SECTION = 11;
  const wasm = joined([code, [DATA_SECTION], sized(unsigned(segments.length), joined(segments))]);

  const [scratchBytes = 0, scratch = 0] = plan.banks.map((words) => roundUp(4 * words, ALIGNMENT));
  const pages = Math.ceil((scratch + scratchBytes + ALIGNMENT) / PAGE_BYTES);
  /** An input that no output needs is still checked, and has a stride of 0. An updated variable is in its second place. */
  function portOf(tensor: Tensor): string {
    const { offset = 0, swing = 0, lanes = tensor.size, stride = 0 } = plan.ports.get(tensor) ?? {};
    return `${arrayTypeOf(tensor).name}, ${4 * (offset + swing)}, ${tensor.size}, ${lanes}, ${stride}`;
  }
  const lines = [
    ...Object.entries(program.inputs).map(([name, x]) => `write(inputs, ${JSON.stringify(name)}, ${portOf(x)});`),
    ...callsOf(plan.steps),
    ...[...graph.updates.keys()].map(
      (fault) => `if (read(${portOf(fault)})[0]) throw new RangeError("An index is past the end of an axis");`,
    ),
    "return {",
    ...Object.entries(program.outputs).map(([name, x]) => `  [${JSON.stringify(name)}]: read(${portOf(x)}),`),
    "};",
  ];
  const source = `// Made by passport-options.
async function load(code) {
  const memory = new WebAssembly.Memory({ initial: ${pages}, maximum: ${pages} });
  const made = await WebAssembly.instantiate(code, { host: { memory, tick() {} } });
  const [{ exports }, counters] = [made.instance ?? made, [${COUNTERS.map(() => 0).join(", ")}]];

  function write(inputs, name, Type, address, size, lanes, stride) {
    const [values, words] = [inputs[name], new Type(memory.buffer, address)];
    if (values?.length !== size) throw new RangeError(\`\${name} takes \${size} values, not \${values?.length}\`);
    for (let i = 0, row = 0; stride && i < size; row += stride) {
      for (let lane = 0; lane < lanes; lane++) {
        const value = (words[row + lane] = values[i++]);
        if (words[row + lane] !== (Type === Uint32Array ? value : Math.fround(value))) throw new RangeError(\`\${name} cannot hold \${value}\`);
      }
    }
  }

  function read(Type, address, size, lanes, stride) {
    const [values, words] = [new Type(size), new Type(memory.buffer, address)];
    for (let i = 0, row = 0; i < size; i += lanes, row += stride) values.set(words.subarray(row, row + lanes), i);
    return values;
  }

  function run(segment, spans) {
    for (let span = 0; span < spans; span++) exports[segment](${scratch}, span, 0, ...counters);
  }

  return (inputs) => {
    ${lines.join("\n    ")}
  };
}
`;
  return { source, wasm };
}
