// Devices and programs: the part of the engine that runs things.

import type { Backend, BackendName, DeviceInfo, DeviceStats, Executable, Graph, Values } from "./backend.ts";
import { withChecks } from "./checking.ts";
import { topologicalOrder } from "./graph.ts";
import { checkSuccessor } from "./loop.ts";
import { openReference } from "./reference.ts";
import { Tensor } from "./tensor.ts";
import { copyValues } from "./variable.ts";
import { openWasm } from "./wasm/backend.ts";
import { openWebGpu } from "./webgpu/backend.ts";

export interface DeviceOptions {
  /** `auto` is a hardware WebGPU adapter if there is one, else `wasm`. `webgpu` accepts a software adapter too. */
  backend?: BackendName | "auto";
  /** For `wasm`, counting the caller's. The default is one a core. */
  threads?: number;
  /** Forgo relaxed SIMD, so that `wasm` gives the same bits on every machine. `auto` then means `wasm`. */
  strict?: boolean;
  /** Run `webgpu` on this device. It stays the caller's to destroy. */
  gpuDevice?: GPUDevice;
  /** Slow, for finding faults: a run rejects, naming the first op that leaves `reference` or is not finite. */
  check?: boolean;
}

export type Update = readonly [variable: Tensor, next: Tensor];

export interface CompileOptions {
  /** Tensors to read after a run. */
  outputs?: readonly Tensor[];
  /** Variables to replace after each run. All the next values are computed from the old ones. */
  updates?: readonly Update[];
  /** False gives every op a kernel of its own, for finding faults. */
  fuse?: boolean;
}

/** A compiled graph with its own copy of every variable. Calls take effect in the order in which they are made. */
export interface Program {
  write(variable: Tensor, values: ArrayLike<number>): Promise<void>;
  /** Replays the program. On `webgpu` it resolves once the work is queued; `read` and `Device.finish` wait for it. */
  run(): Promise<void>;
  /** An output of the last run, or a variable's current value. `into` is the array from an earlier read, to refill. */
  read(tensor: Tensor, into?: Values): Promise<Values>;
  /** The kernels, their source and the memory plan, as text. */
  describe(): string;
  dispose(): void;
}

export interface Device {
  readonly info: Readonly<DeviceInfo>;
  readonly stats: Readonly<DeviceStats>;
  /** A graph with the structure of a recently disposed program reuses its code and memory. */
  compile(options: CompileOptions): Promise<Program>;
  /** Resolves when all queued work is done. */
  finish(): Promise<void>;
  /** Ends the threads and frees every program. */
  dispose(): Promise<void>;
}

interface Compiled {
  structure: string;
  /** The variables and then the outputs, of the graph that was built. */
  ports: readonly Tensor[];
  executable: Executable;
}

const KEPT_FOR_REUSE = { programs: 8, bytes: 64 * 2 ** 20 };

/** Text that is equal for two graphs exactly when they differ only in their variables' values. */
function structureOf(order: readonly Tensor[], roots: readonly Tensor[]): string {
  const ids = new Map<Tensor, number>();
  const idsOf = (tensors: readonly Tensor[]): string => tensors.map((tensor) => ids.get(tensor)).join();
  const describe = (node: Tensor): string => {
    ids.set(node, ids.size);
    const { op } = node;
    const head = `${node.dtype}[${node.shape.join()}](${idsOf(node.inputs)})`;
    if (op.kind !== "loop") return head + (op.kind === "variable" ? op.kind : Object.values(op).join());
    const { steps, reverse, step, state, body, next, recorded } = op.loop;
    return `${head}${steps},${reverse}{${[step, ...state, ...body].map(describe).join(";")}}${idsOf(next)}|${idsOf(recorded)}`;
  };
  return `${order.map(describe).join(";")}>${idsOf(roots)}`;
}

function traceGraph({ outputs = [], updates = [], fuse = true }: CompileOptions): { graph: Graph; structure: string } {
  const roots = [...outputs, ...updates.flat()];
  if (!roots.every((root) => root instanceof Tensor)) throw new TypeError("Outputs and updates must be tensors");
  for (const [variable, next] of updates) {
    if (variable.op.kind !== "variable") throw new TypeError("Only a variable can be updated");
    checkSuccessor("A variable", variable, next);
  }
  const nextOf = new Map(updates);
  if (nextOf.size < updates.length) throw new TypeError("A variable is updated twice");
  const order = topologicalOrder(roots, (node) => node.inputs);
  if (order.some((node) => node.op.kind === "parameter")) {
    throw new TypeError("A tensor from inside a scan is used outside it: return it as state or as an output");
  }
  const variables = order.filter((node) => node.op.kind === "variable");
  const computed = outputs.filter((output) => output.op.kind !== "variable");
  const structure = `${fuse},${outputs.length}:${structureOf(order, roots)}`;
  return { graph: { variables, updates: nextOf, outputs: computed, fuse }, structure };
}

/** @internal */
export function manage(backend: Backend, stats: DeviceStats): Device {
  const reusable: Compiled[] = [];
  let queue: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;

  function enqueue<Result>(action: () => Result | Promise<Result>): Promise<Result> {
    if (closing) return Promise.reject(new Error("The device has been disposed"));
    const result = queue.then(action);
    queue = result.catch(() => {});
    return result;
  }

  function keepForReuse(compiled: Compiled): void {
    reusable.push(compiled);
    const bytes = (): number => reusable.reduce((sum, { executable }) => sum + executable.bytes, 0);
    while (reusable.length > KEPT_FOR_REUSE.programs || bytes() > KEPT_FOR_REUSE.bytes)
      reusable.shift()!.executable.dispose();
  }

  async function compile(options: CompileOptions): Promise<Program> {
    const { graph, structure } = traceGraph(options);
    const ports = [...graph.variables, ...graph.outputs];
    const found = reusable.findIndex((candidate) => candidate.structure === structure);
    if (found < 0) stats.compilations++;
    const compiled =
      found < 0 ? { structure, ports, executable: await backend.build(graph) } : reusable.splice(found, 1)[0]!;
    const { executable } = compiled;
    const twins = new Map(ports.map((port, i) => [port, compiled.ports[i]!]));
    for (const variable of graph.variables) {
      const initial = variable.op.kind === "variable" ? variable.op.initial : undefined;
      executable.write(twins.get(variable)!, initial ?? new Float32Array(variable.size));
    }

    let [hasRun, disposed] = [false, false];
    const live = (): Executable => {
      if (disposed) throw new Error("The program has been disposed");
      return executable;
    };
    return {
      async write(variable, values) {
        if (variable.op.kind !== "variable" || !twins.has(variable))
          throw new Error("That is not a variable of this program");
        const snapshot = copyValues(variable, values);
        return enqueue(() => live().write(twins.get(variable)!, snapshot));
      },
      run: () => enqueue(() => ((hasRun = true), live().run())),
      read: (tensor, into) =>
        enqueue(async () => {
          if (!twins.has(tensor)) throw new Error("That is not an output or a variable of this program");
          if (!hasRun && tensor.op.kind !== "variable") throw new Error("Run the program before reading an output");
          if (into && into.length !== tensor.size)
            throw new RangeError(`Cannot read ${tensor.size} values into ${into.length}`);
          const values = await live().read(twins.get(tensor)!, into);
          if (into && into !== values) into.set(values);
          return into ?? values;
        }),
      describe: () => executable.describe(),
      dispose() {
        if (closing) return;
        void enqueue(() => {
          if (!disposed) keepForReuse(compiled);
          disposed = true;
        });
      },
    };
  }

  return {
    info: backend.info,
    stats,
    compile: (options) => enqueue(() => compile(options)),
    finish: () => enqueue(() => backend.finish()),
    dispose: () => (closing ??= enqueue(() => backend.dispose())),
  };
}

/** @internal */
export async function openBackend(
  { backend = "auto", threads, strict = false, gpuDevice }: DeviceOptions,
  stats: DeviceStats,
): Promise<Backend> {
  if (threads !== undefined && !(Number.isInteger(threads) && threads >= 1)) {
    throw new RangeError(`threads must be a whole number from 1, not ${threads}`);
  }
  switch (backend) {
    case "reference":
      return openReference();
    case "wasm":
      return openWasm({ threads, strict }, stats);
    case "webgpu":
      if (strict) throw new Error("webgpu has no strict mode: its rounding depends on the adapter");
      return openWebGpu({ gpuDevice, acceptSoftware: true }, stats);
    case "auto": {
      const gpu = strict
        ? undefined
        : await openWebGpu({ gpuDevice, acceptSoftware: false }, stats).catch(() => undefined);
      return gpu ?? openWasm({ threads, strict }, stats);
    }
    default:
      throw new RangeError(`backend must be auto, webgpu, wasm or reference, not ${String(backend)}`);
  }
}

export async function openDevice(options: DeviceOptions = {}): Promise<Device> {
  const stats = { compilations: 0, allocations: 0, dispatches: 0, submits: 0, bytes: 0 };
  const backend = await openBackend(options, stats);
  return manage(options.check ? withChecks(backend) : backend, stats);
}

/** Compiles, runs once and reads back. */
export async function evaluate(device: Device, outputs: readonly Tensor[]): Promise<Values[]> {
  const program = await device.compile({ outputs });
  try {
    await program.run();
    return await Promise.all(outputs.map((output) => program.read(output)));
  } finally {
    program.dispose();
  }
}
