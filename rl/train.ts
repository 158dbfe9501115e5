// Runs a learner on a device: one submit an iteration, and nothing read back except to report or to save.

import {
  type Device,
  evaluate,
  type Program,
  Random,
  type Shape,
  type Tensor,
  type Tensors,
  type Update,
  type Values,
  variable,
} from "../engine/index.ts";
import { sameShape } from "../engine/shape.ts";
import type { Learner, Move } from "./learner.ts";
import { Pacer } from "./pacer.ts";
import { mapValues } from "./tensors.ts";

export interface StoredTensor {
  shape: Shape;
  values: Values;
}

/** All that a learner knows after some iterations. A run that resumes from it ends as an unbroken one would. */
export interface Checkpoint {
  iteration: number;
  tensors: Record<string, StoredTensor>;
}

export interface TrainingProgress {
  iteration: number;
  iterations: number;
  /** The mean reward of the last batch's episodes, for learners that play whole ones. */
  score: number | undefined;
  /** The state now. Call it before the progress callback resolves. */
  checkpoint: () => Promise<Checkpoint>;
}

export interface TrainingOptions {
  seed?: number;
  resume?: Checkpoint;
  signal?: AbortSignal;
  /** Called after iterations 1, 2, 4, …, and then about every 4% of the run. Training waits for it. */
  onProgress?: (progress: TrainingProgress) => void | Promise<void>;
  /** Called every half minute, and when `signal` aborts, before the run rejects. */
  onCheckpoint?: (checkpoint: Checkpoint) => void | Promise<void>;
}

const REPORTS = 25;
const MILLISECONDS_BETWEEN_CHECKPOINTS = 30_000;
/** How far the host may run ahead of a GPU. */
const QUEUED_ITERATIONS = 16;

/** Reports come faster at first, when a policy changes most. */
function isReported(iteration: number, iterations: number): boolean {
  const stride = Math.ceil(iterations / REPORTS);
  return iteration < stride
    ? Number.isInteger(Math.log2(iteration))
    : iteration % stride === 0 || iteration === iterations;
}

/** Variables that hold a checkpoint's tensors, for `Learner.act`. */
export function variablesOf(tensors: Checkpoint["tensors"]): Tensors {
  return mapValues(tensors, ({ shape, values }) => variable(shape, values));
}

async function startingPoint(device: Device, initial: Tensors, resume: Checkpoint | undefined): Promise<Checkpoint> {
  const names = Object.keys(initial);
  if (resume) {
    const misfit = names.find((name) => !sameShape(resume.tensors[name]?.shape ?? [-1], initial[name]!.shape));
    if (misfit) throw new RangeError(`The checkpoint has no tensor "${misfit}" of the shape that this learner needs`);
    return { iteration: resume.iteration, tensors: mapValues(initial, (_, name) => resume.tensors[name]!) };
  }
  const values = await evaluate(device, Object.values(initial));
  const tensors = mapValues(initial, ({ shape }, name) => ({ shape, values: values[names.indexOf(name)]! }));
  return { iteration: 0, tensors };
}

/** A compiled move. Each program has its own copy of the state, which is brought up to date when its turn comes. */
class Stage {
  readonly program: Program;
  readonly score: Tensor | undefined;
  readonly #counter: Tensor;
  readonly #variables: Tensors;
  readonly #changes: string[];
  #holds: Checkpoint["tensors"] = {};

  private constructor(program: Program, score: Tensor | undefined, counter: Tensor, variables: Tensors, next: Tensors) {
    this.program = program;
    this.score = score;
    this.#counter = counter;
    this.#variables = variables;
    this.#changes = Object.keys(variables).filter((name) => next[name] !== variables[name]);
  }

  static async compile(device: Device, move: Move, shapes: Tensors, random: Random): Promise<Stage> {
    const variables = mapValues(shapes, ({ shape }) => variable(shape));
    const counter = variable([], [0], "uint32");
    const { state, score } = move(variables, counter, random);
    const updates = Object.entries(variables).map(([name, held]): Update => [held, state[name]!]);
    const program = await device.compile({
      outputs: [...Object.values(variables), ...(score ? [score] : [])],
      updates: [...updates.filter(([held, next]) => next !== held), [counter, counter.add(1)]],
    });
    return new Stage(program, score, counter, variables, state);
  }

  async load({ iteration, tensors }: Checkpoint): Promise<void> {
    await this.program.write(this.#counter, [iteration]);
    for (const [name, stored] of Object.entries(tensors)) {
      if (stored !== this.#holds[name]) await this.program.write(this.#variables[name]!, stored.values);
    }
    this.#holds = tensors;
  }

  async save(iteration: number): Promise<Checkpoint> {
    const tensors = { ...this.#holds };
    for (const name of this.#changes) {
      const values = await this.program.read(this.#variables[name]!);
      if (!values.every(Number.isFinite)) {
        throw new Error(
          `Training diverged by iteration ${iteration}: ${name} is not finite. Try a lower learning rate`,
        );
      }
      tensors[name] = { shape: tensors[name]!.shape, values };
    }
    this.#holds = tensors;
    return { iteration, tensors };
  }
}

export async function train(
  device: Device,
  learner: Omit<Learner, "act">,
  options: TrainingOptions = {},
): Promise<Checkpoint> {
  const { seed = 1, resume, signal, onProgress, onCheckpoint } = options;
  const { iterations } = learner;
  const random = Random.fromSeed(seed).stream("training");
  const initial = learner.initial(random.stream("initial"));
  const start = await startingPoint(device, initial, resume);
  const stages = new Map<Move, Stage>();
  const pacer = new Pacer();
  let [stage, iteration, savedAt]: [Stage | undefined, number, number] = [undefined, start.iteration, Date.now()];
  const checkpoint = async (): Promise<Checkpoint> => stage?.save(iteration) ?? start;

  async function enter(move: Move): Promise<Stage> {
    if (!stages.has(move)) stages.set(move, await Stage.compile(device, move, initial, random));
    const next = stages.get(move)!;
    if (next !== stage) await next.load(await checkpoint());
    return next;
  }

  try {
    while (iteration < iterations) {
      if (signal?.aborted || Date.now() - savedAt > MILLISECONDS_BETWEEN_CHECKPOINTS) {
        await onCheckpoint?.(await checkpoint());
        signal?.throwIfAborted();
        savedAt = Date.now();
      }
      stage = await enter(learner.moveAt(iteration));
      await stage.program.run();
      iteration++;
      if (iteration % QUEUED_ITERATIONS === 0) await device.finish();
      if (onProgress && isReported(iteration, iterations)) {
        const score = stage.score && (await stage.program.read(stage.score))[0];
        await onProgress({ iteration, iterations, score, checkpoint });
      }
      await pacer.breathe();
    }
    return await checkpoint();
  } finally {
    for (const { program } of stages.values()) program.dispose();
  }
}
