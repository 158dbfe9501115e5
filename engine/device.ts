// Devices and programs: the part of the engine that runs things.

import type { Backend, BackendName, DeviceInfo, DeviceStats, Executable, Graph, KernelTime } from "./backend.ts";
import { faultsOf, throwIfFault } from "./bounds.ts";
import { topologicalOrder } from "./graph.ts";
import { checkSuccessor } from "./loop.ts";
import { sumOf, type Values } from "./shape.ts";
import { evict, refresh, type Slot, type Store, toHost } from "./store.ts";
import { Tensor } from "./tensor.ts";
import { MOST_KEPT_BYTES, MOST_KEPT_PROGRAMS } from "./tuning.ts";
import { checkValues, variable } from "./variable.ts";

export type Update = readonly [variable: Tensor, next: Tensor];

export interface CompileOptions {
  /** Tensors to read after a run. */
  outputs?: readonly Tensor[];
  /** Variables to replace after each run. All the next values are computed from the old ones. */
  updates?: readonly Update[];
  /** False gives every op a kernel of its own, for finding faults. */
  fuse?: boolean;
}

/** A compiled graph. Calls take effect in the order in which they are made. */
export interface Program {
  /** A `GPUBuffer` holds the values in row-major order, and is copied on the GPU. */
  write(variable: Tensor, values: ArrayLike<number> | GPUBuffer): Promise<void>;
  /** Replays the program. On `webgpu` it resolves once the work is queued; `read` and `Device.finish` wait for it. */
  run(): Promise<void>;
  /** An output of the last run, or a variable's current value. `into` is the array from an earlier read, to refill. */
  read(tensor: Tensor, into?: Values): Promise<Values>;
  /** Queues a copy into the buffer, and does not wait for it. */
  read(tensor: Tensor, into: GPUBuffer): Promise<void>;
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
  /** For reading and writing variables without a program of one's own. */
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

const changed = (variable: Tensor): Tensor => ((variable.hasChanged = true), variable);
const isBuffer = (values?: object): values is GPUBuffer => !!(values as GPUBuffer | undefined)?.mapState;

/** `fault` is a further variable, where there are indices to check. */
function traceGraph({ outputs = [], updates = [], fuse = true }: CompileOptions) {
  let roots = [...outputs, ...updates.flat()];
  if (!roots.every((root) => root instanceof Tensor)) throw new TypeError("Outputs and updates must be tensors");
  for (const [i, [variable, next]] of updates.entries()) {
    if (variable.op.kind !== "variable")
      throw new TypeError(`Only a variable can be updated, and updates[${i}][0] is not one`);
    checkSuccessor(`A variable, updates[${i}][0],`, variable, next);
  }
  const nextOf = new Map(updates);
  if (nextOf.size < updates.length) throw new TypeError("A variable is updated twice");
  let order = topologicalOrder(roots);
  if (order.some((node) => node.op.kind === "parameter")) {
    throw new TypeError("A tensor from inside a scan is used outside it: return it as state or as an output");
  }

  const faults = faultsOf(order, (x) => x.max());
  const fault = faults[0] && variable([], [0], "uint32");
  if (fault) {
    // A run with a fault changes no variable. As it was then lost, its fault is kept until someone has been told.
    const now = faults.reduce((worst, part) => worst.maximum(part));
    for (const [held, next] of updates) nextOf.set(held, now.equal(0).select(next, held));
    nextOf.set(fault, updates.length > 0 ? now.maximum(fault) : now);
    roots = [...outputs, ...[...nextOf].flat()];
    order = topologicalOrder(roots);
  }

  const variables = order.filter((node) => node.op.kind === "variable");
  const computed = outputs.filter((output) => output.op.kind !== "variable");
  const graph: Graph = { variables, updates: nextOf, outputs: computed, fuse };
  return { graph, fault, structure: `${fuse},${outputs.length}:${structureOf(order, roots)}` };
}

/** @internal */
export function manage(backend: Backend, stats: DeviceStats): Device {
  const reusable: Compiled[] = [];
  const store: Store = new WeakMap();
  /** The checks of programs that may have lost an update to a fault. The next read makes them, whoever asks for it. */
  const unchecked = new Set<() => Promise<void>>();
  let queue: Promise<unknown> = Promise.resolve();
  /** The calls that have not yet taken effect. */
  let waiting = 0;
  let closing: Promise<void> | undefined;

  function enqueue<Result>(action: () => Result | Promise<Result>): Promise<Result> {
    if (closing) return Promise.reject(new Error("The device has been disposed"));
    waiting++;
    const result = queue.then(action).finally(() => waiting--);
    queue = result.catch(() => {});
    return result;
  }

  function keepForReuse(compiled: Compiled): void {
    reusable.push(compiled);
    const bytes = (): number => sumOf(reusable, ({ executable }) => executable.bytes);
    while (reusable.length > MOST_KEPT_PROGRAMS || bytes() > MOST_KEPT_BYTES) reusable.shift()!.executable.dispose();
  }

  const set = (variable: Tensor, values: Values) => store.set(variable, { onHost: () => values });

  /** This runs in the queue, so the program that computes the variables' sources must not wait its turn there. */
  async function initialise(variables: readonly Tensor[]): Promise<void> {
    const sources = variables.flatMap(({ op }) => (op.kind === "variable" && op.source) || []);
    const atOnce: Pick<Device, "compile"> = { compile: (options) => compile(options, async (action) => action()) };
    const computed = sources.length > 0 ? await evaluate(atOnce, sources) : [];
    for (const variable of variables) {
      const { op, size } = variable;
      set(variable, (op.kind === "variable" && (op.source ? computed.shift() : op.initial)) || new Float32Array(size));
    }
  }

  async function compile(options: CompileOptions, inTurn = enqueue): Promise<Program> {
    const { graph, fault, structure } = traceGraph(options);
    await initialise(graph.variables.filter((x) => !store.has(x)));
    const ports = [...graph.variables, ...graph.outputs];
    const found = reusable.findIndex((candidate) => candidate.structure === structure);
    if (found < 0) stats.compilations++;
    const compiled =
      found < 0 ? { structure, ports, executable: await backend.build(graph) } : reusable.splice(found, 1)[0]!;
    const { executable } = compiled;
    const twins = new Map(ports.map((port, i) => [port, compiled.ports[i]!]));
    const slots = graph.variables.map((variable): Slot => ({ variable, at: [executable, twins.get(variable)!] }));
    const slotsOf = (tensors: readonly unknown[]) => slots.filter(({ variable }) => tensors.includes(variable));
    const updated = slotsOf([...graph.updates.keys()]);

    let hasRun = false;
    let disposed = false;
    let verdict: Promise<void> | undefined;
    /** Brings these copies up to date, if the program may still be used. */
    function ready(needed: readonly Slot[]): Promise<void> {
      if (disposed) throw new Error("The program has been disposed");
      return refresh(backend, store, needed);
    }

    /** Takes the fault, which the device then forgets, and rejects if there is one. */
    function check(): Promise<void> {
      verdict ??= toHost(store.get(fault!)!).then(([code]) => throwIfFault(code!));
      set(fault!, Uint32Array.of(0));
      return verdict;
    }

    /** Notes that the variable's value is now this program's copy. */
    const hold = (slot: Slot) => store.set(changed(slot.variable), (slot.value = { at: slot.at }));

    async function run(): Promise<void> {
      await ready(slots);
      hasRun = true;
      verdict = undefined;
      await executable.run();
      updated.forEach(hold);
      if (fault && updated.length > 1) unchecked.add(check);
    }

    function portOf(tensor: Tensor): Tensor {
      if (!twins.has(tensor)) throw new Error("That is not an output or a variable of this program");
      if (tensor.op.kind !== "variable") {
        if (!hasRun) throw new Error("Run the program before reading an output");
        if (fault) unchecked.add(check);
      }
      return twins.get(tensor)!;
    }

    function transfer(tensor: Tensor, buffer: GPUBuffer, target?: Slot): Promise<void> {
      return enqueue(async () => {
        await ready(target ? [] : slotsOf([tensor]));
        if (!executable.transfer) throw new TypeError("A GPUBuffer needs webgpu");
        executable.transfer(portOf(tensor), buffer, !!target);
        if (target) hold(target);
      });
    }

    async function readAll(tensors: readonly Tensor[], into: readonly (Values | undefined)[] = []): Promise<Values[]> {
      const [reading, ...checks] = await inTurn(async () => {
        await ready(slotsOf(tensors));
        const ports = tensors.map(portOf);
        for (const [i, { size }] of tensors.entries()) {
          if (into[i] && into[i].length !== size)
            throw new RangeError(`Cannot read ${size} values into ${into[i].length}`);
        }
        stats.reads++;
        const due = [...unchecked];
        unchecked.clear();
        // Later calls need not wait for the data, so the device can work while the host does.
        return [evict(executable, store, slotsOf([fault]), ports, into), ...due.map((start) => start())] as const;
      });
      const [all] = await Promise.all([reading, ...checks]);
      return tensors.map((_, i) => (into[i] && into[i] !== all[i] ? (into[i].set(all[i]!), into[i]) : all[i]!));
    }

    return {
      async write(variable, values) {
        const [slot] = slotsOf([variable]);
        if (!slot) throw new Error("That is not a variable of this program");
        if (isBuffer(values)) return transfer(variable, values, slot);
        const checked = checkValues(variable, values);
        // The caller may reuse `values` at once. Only where they can go straight to their place do they need no copy.
        if (waiting || disposed || closing || backend.copy) {
          const snapshot = checked.slice();
          return enqueue(() => ready([]).then(() => void set(changed(variable), snapshot)));
        }
        executable.write(slot.at[1], checked);
        hold(slot);
      },
      run: () => inTurn(run),
      read: (async (tensor: Tensor, into?: Values | GPUBuffer) =>
        isBuffer(into) ? transfer(tensor, into) : (await readAll([tensor], [into]))[0]) as Program["read"],
      readAll,
      describe: () => executable.describe!(),
      profile: () => enqueue(() => ready(slots).then(() => executable.profile!() as ReturnType<Program["profile"]>)),
      dispose() {
        enqueue(() => {
          if (disposed) return;
          disposed = true;
          evict(executable, store, slots).catch(() => {}); // a failure reaches whoever uses a value
          keepForReuse(compiled);
        }).catch(() => {}); // a device that has failed says so at its next call
      },
    };
  }

  return {
    info: backend.info,
    stats,
    compile: (options) => enqueue(() => compile(options)),
    async share(variables) {
      if (!Array.isArray(variables) || !variables.every((x) => x instanceof Tensor && x.op.kind === "variable")) {
        throw new TypeError("share takes a list of variables");
      }
      return enqueue(() => compile({ outputs: variables }));
    },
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
