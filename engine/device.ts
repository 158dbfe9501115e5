// Devices and programs: the part of the engine that runs things.

import type { Backend, BackendName, DeviceInfo, DeviceStats, Executable, Graph, KernelTime } from "./backend.ts";
import { topologicalOrder } from "./graph.ts";
import { checkSuccessor } from "./loop.ts";
import { profileOf } from "./profile.ts";
import { sumOf, type Values } from "./shape.ts";
import { claim, type Holder, refresh, type Sharers, type Shares, withdraw } from "./sharing.ts";
import { Tensor } from "./tensor.ts";
import { copyValues } from "./variable.ts";

export type Update = readonly [variable: Tensor, next: Tensor];

export interface CompileOptions {
  /** Tensors to read after a run. */
  outputs?: readonly Tensor[];
  /** Variables to replace after each run. All the next values are computed from the old ones. */
  updates?: readonly Update[];
  /** False gives every op a kernel of its own, for finding faults. */
  fuse?: boolean;
}

/** A compiled graph with its own copy of every variable that is not shared. Calls take effect in the order in which they are made. */
export interface Program {
  write(variable: Tensor, values: ArrayLike<number>): Promise<void>;
  /** Replays the program. On `webgpu` it resolves once the work is queued; `read` and `Device.finish` wait for it. */
  run(): Promise<void>;
  /** An output of the last run, or a variable's current value. `into` is the array from an earlier read, to refill. */
  read(tensor: Tensor, into?: Values): Promise<Values>;
  /** The same for several tensors, with one wait for the device. */
  readAll(tensors: readonly Tensor[], into?: readonly Values[]): Promise<Values[]>;
  /** The kernels, their source and the memory plan, as text. */
  describe(): string;
  /** Runs several times without its updates, and gives each kernel's time and share of the total, in the order of running. */
  profile(): Promise<(KernelTime & { share: number })[]>;
  dispose(): void;
}

export type SharedVariables = Pick<Program, "write" | "read" | "readAll" | "dispose">;

export interface Device {
  readonly info: Readonly<DeviceInfo>;
  readonly stats: Readonly<DeviceStats>;
  /** A graph with the structure of a recently disposed program reuses its code and memory. */
  compile(options: CompileOptions): Promise<Program>;
  /** Until the result is disposed, every program that is compiled sees the same value of each of these variables. */
  share(variables: readonly Tensor[]): Promise<SharedVariables>;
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

const KEPT_FOR_REUSE = { programs: 16, bytes: 64 * 2 ** 20 };

/** Text that is equal for two graphs exactly when they differ only in their variables' values. */
function structureOf(order: readonly Tensor[], roots: readonly Tensor[]): string {
  const ids = new Map<Tensor, number>();
  const idsOf = (tensors: readonly Tensor[]): string => tensors.map((tensor) => ids.get(tensor)).join();
  const describe = (node: Tensor): string => {
    ids.set(node, ids.size);
    const { op } = node;
    const head = `${node.dtype}[${node.shape.join()}](${idsOf(node.inputs)})${node.label}`;
    if (op.kind !== "loop") return head + (op.kind === "variable" ? op.kind : Object.values(op).join());
    const { steps, reverse, step, state, body, next, recorded } = op.loop;
    return `${head}${steps},${reverse}{${[step, ...state, ...body].map(describe).join(";")}}${idsOf(next)}|${idsOf(recorded)}`;
  };
  return `${order.map(describe).join(";")}>${idsOf(roots)}`;
}

function traceGraph({ outputs = [], updates = [], fuse = true }: CompileOptions): { graph: Graph; structure: string } {
  const roots = [...outputs, ...updates.flat()];
  if (!roots.every((root) => root instanceof Tensor)) throw new TypeError("Outputs and updates must be tensors");
  for (const [i, [variable, next]] of updates.entries()) {
    if (variable.op.kind !== "variable")
      throw new TypeError(`Only a variable can be updated, and updates[${i}][0] is not one`);
    checkSuccessor(`A variable, updates[${i}][0],`, variable, next);
  }
  const nextOf = new Map(updates);
  if (nextOf.size < updates.length) throw new TypeError("A variable is updated twice");
  const order = topologicalOrder(roots);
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
  const shared = new Map<Tensor, Sharers>();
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
    const bytes = (): number => sumOf(reusable, ({ executable }) => executable.bytes);
    while (reusable.length > KEPT_FOR_REUSE.programs || bytes() > KEPT_FOR_REUSE.bytes)
      reusable.shift()!.executable.dispose();
  }

  /** This runs in the queue, so the program that computes the variables' sources must not wait its turn there. */
  async function initialValuesOf(variables: readonly Tensor[]): Promise<Values[]> {
    const sources = variables.flatMap(({ op }) => (op.kind === "variable" && op.source) || []);
    const atOnce: Pick<Device, "compile"> = {
      compile: (options) => compile(options, false, async (action) => action()),
    };
    const computed = sources.length > 0 ? await evaluate(atOnce, sources) : [];
    return variables.map(
      ({ op, size }) =>
        (op.kind === "variable" && (op.source ? computed.shift() : op.initial)) || new Float32Array(size),
    );
  }

  /** With `starts`, the program's variables become shared, from their initial values. */
  async function compile(options: CompileOptions, starts = false, inTurn = enqueue): Promise<Program> {
    const { graph, structure } = traceGraph(options);
    const unshared = graph.variables.filter((x) => !shared.has(x));
    const initial = await initialValuesOf(unshared);
    const ports = [...graph.variables, ...graph.outputs];
    const found = reusable.findIndex((candidate) => candidate.structure === structure);
    if (found < 0) stats.compilations++;
    const compiled =
      found < 0 ? { structure, ports, executable: await backend.build(graph) } : reusable.splice(found, 1)[0]!;
    const { executable } = compiled;
    const twins = new Map(ports.map((port, i) => [port, compiled.ports[i]!]));
    const holder: Holder = { executable, twins };
    for (const [i, variable] of unshared.entries()) {
      executable.write(twins.get(variable)!, initial[i]!);
      if (starts) shared.set(variable, { all: new Set(), current: new Set([holder]) });
    }
    const shares: Shares = graph.variables.flatMap((x) => (shared.has(x) ? [[x, shared.get(x)!] as const] : []));
    for (const [, { all }] of shares) all.add(holder);
    const sharesOf = (tensors: readonly Tensor[]): Shares => shares.filter(([variable]) => tensors.includes(variable));
    const updated = sharesOf([...graph.updates.keys()]);

    let [hasRun, disposed] = [false, false];
    const live = (): Executable => {
      if (disposed) throw new Error("The program has been disposed");
      return executable;
    };

    async function readAll(tensors: readonly Tensor[], into: readonly (Values | undefined)[] = []): Promise<Values[]> {
      const { pending } = await inTurn(async () => {
        live();
        for (const [i, tensor] of tensors.entries()) {
          if (!twins.has(tensor)) throw new Error("That is not an output or a variable of this program");
          if (!hasRun && tensor.op.kind !== "variable") throw new Error("Run the program before reading an output");
          if (into[i] && into[i].length !== tensor.size)
            throw new RangeError(`Cannot read ${tensor.size} values into ${into[i].length}`);
        }
        await refresh(backend, holder, sharesOf(tensors));
        stats.reads++;
        // Later calls need not wait for the data, so the device can work while the host does.
        return {
          pending: executable.read(
            tensors.map((tensor) => twins.get(tensor)!),
            into,
          ),
        };
      });
      return (await pending).map((values, i) =>
        into[i] && into[i] !== values ? (into[i].set(values), into[i]) : values,
      );
    }

    async function run(): Promise<void> {
      live();
      if (shares.length > 0) await refresh(backend, holder, shares);
      hasRun = true;
      await executable.run();
      claim(holder, updated);
    }

    async function profile(): ReturnType<Program["profile"]> {
      live();
      await refresh(backend, holder, shares);
      return profileOf(executable);
    }

    return {
      async write(variable, values) {
        if (variable.op.kind !== "variable" || !twins.has(variable))
          throw new Error("That is not a variable of this program");
        const snapshot = copyValues(variable, values);
        return enqueue(() => {
          live().write(twins.get(variable)!, snapshot);
          claim(holder, sharesOf([variable]));
        });
      },
      run: () => inTurn(run),
      read: async (tensor, into) => (await readAll([tensor], [into]))[0]!,
      readAll,
      describe: () => executable.describe(),
      profile: () => enqueue(profile),
      dispose() {
        enqueue(async () => {
          if (disposed) return;
          disposed = true;
          if (starts) for (const variable of graph.variables) shared.delete(variable);
          await withdraw(backend, holder, shares);
          keepForReuse(compiled);
        }).catch(() => {}); // a device that has failed says so at its next call
      },
    };
  }

  async function share(variables: readonly Tensor[]): Promise<SharedVariables> {
    if (!Array.isArray(variables) || !variables.every((x) => x instanceof Tensor && x.op.kind === "variable")) {
      throw new TypeError("share takes a list of variables");
    }
    if (variables.some((x) => shared.has(x))) throw new Error("A variable is already shared on this device");
    return compile({ outputs: variables }, true);
  }

  return {
    info: backend.info,
    stats,
    compile: (options) => enqueue(() => compile(options)),
    share: (variables) => enqueue(() => share(variables)),
    finish: () => enqueue(() => backend.finish()),
    dispose: () => (closing ??= enqueue(() => backend.dispose())),
  };
}

/** @internal */
export function newStats(): DeviceStats {
  return { compilations: 0, allocations: 0, reads: 0, dispatches: 0, submits: 0, bytes: 0 };
}

/** @internal For an entry point that has one back end, which takes the options `known`. */
export async function openOnly(
  name: BackendName,
  known: readonly string[],
  options: object | string,
  open: (stats: DeviceStats) => Promise<Backend>,
): Promise<Device> {
  for (const [key, value] of Object.entries(typeof options === "string" ? { backend: options } : options)) {
    if (value && !known.includes(key) && !(key === "backend" && (value === name || value === "auto"))) {
      throw new RangeError(`passport-options/engine/${name} cannot take ${key}: ${value}. Use passport-options/engine`);
    }
  }
  const stats = newStats();
  return manage(await open(stats), stats);
}

/** Compiles, runs once and reads back. */
export async function evaluate(device: Pick<Device, "compile">, outputs: readonly Tensor[]): Promise<Values[]> {
  const program = await device.compile({ outputs });
  try {
    await program.run();
    return await program.readAll(outputs);
  } finally {
    program.dispose();
  }
}
