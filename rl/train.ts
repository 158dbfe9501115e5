// Runs a learner on a device: one submit an iteration, and nothing read back except to report or to save.

import {
  type Device,
  evaluate,
  mapValues,
  type Program,
  Random,
  readTensors,
  sameShape,
  type Shape,
  type StoredTensors,
  type Tensors,
  updatesOf,
  variable,
  variablesOf,
  withValues,
} from "../engine/internals.ts";
import type { Learner, Move } from "./learner.ts";
import { Pacer } from "./pacer.ts";

/** All that a learner knows after some iterations. A run that resumes from it ends as an unbroken one would. */
export interface Checkpoint {
  iteration: number;
  tensors: StoredTensors;
}

export interface TrainingProgress {
  iteration: number;
  iterations: number;
  /** The mean reward of the last batch's episodes, for learners that play whole ones. */
  score: number | undefined;
  /** The values of what `watch` gave. */
  watched: StoredTensors;
  /** The state now. Call it before the progress callback resolves. */
  checkpoint: () => Promise<Checkpoint>;
}

export interface TrainingOptions {
  seed?: number;
  resume?: Checkpoint;
  signal?: AbortSignal;
  /** Called after iterations 1, 2, 4, …, and then about every 4% of the run. Training waits for it. */
  onProgress?: (progress: TrainingProgress) => void | Promise<void>;
  /** Tensors to compute from the state for each report. They and the score take one read from the device. */
  watch?: (state: Tensors) => Tensors;
  /** Called every half minute, and when `signal` aborts, before the run rejects. */
  onCheckpoint?: (checkpoint: Checkpoint) => void | Promise<void>;
}

/** Reports come faster at first, when a policy changes most. */
function isReported(iteration: number, iterations: number): boolean {
  const REPORTS = 25;
  const stride = Math.ceil(iterations / REPORTS);
  return iteration < stride
    ? Number.isInteger(Math.log2(iteration))
    : iteration % stride === 0 || iteration === iterations;
}

/** The first of the `needed` tensors that is not among those `given`, in its shape. */
export function misfitIn(given: Record<string, { shape: Shape }>, needed: typeof given): string | undefined {
  return Object.keys(needed).find((name) => !sameShape(given[name]?.shape ?? [-1], needed[name]!.shape));
}

async function startingPoint(device: Device, initial: Tensors, resume: Checkpoint | undefined): Promise<Checkpoint> {
  if (!resume) {
    // A variable that starts from a tensor would take a read of its own.
    const sources = Object.values(initial).map((x) => (x.op.kind === "variable" && x.op.source) || x);
    return { iteration: 0, tensors: withValues(initial, await evaluate(device, sources)) };
  }
  const misfit = misfitIn(resume.tensors, initial);
  if (misfit) throw new RangeError(`The checkpoint has no tensor "${misfit}" of the shape that this learner needs`);
  return { iteration: resume.iteration, tensors: mapValues(initial, (_, name) => resume.tensors[name]!) };
}

export async function train(
  device: Device,
  learner: Omit<Learner, "act">,
  options: TrainingOptions = {},
): Promise<Checkpoint> {
  const MILLISECONDS_BETWEEN_CHECKPOINTS = 30_000;
  const { seed = 1, resume, signal, onProgress, watch, onCheckpoint } = options;
  const { iterations } = learner;
  const random = Random.fromSeed(seed).stream("training");
  const start = await startingPoint(device, learner.initial(random.stream("initial")), resume);
  if (start.iteration >= iterations) return start;

  // Every move's program, and the one that makes the reports, works on these.
  const state = variablesOf(start.tensors);
  const [counter, lastScore] = [variable([], [start.iteration], "uint32"), variable([])];
  const shared = await device.share([...Object.values(state), counter, lastScore]);
  const moves = new Map<Move, { program: Program; hasScore: boolean }>();
  const watched = (onProgress && watch?.(state)) ?? {};
  let watcher: Program | undefined;
  let iteration = start.iteration;
  let savedAt = Date.now();

  async function compile(move: Move): Promise<{ program: Program; hasScore: boolean }> {
    const { state: next, score } = move(state, counter, random);
    const updates = [...updatesOf(state, next), [counter, counter.add(1)] as const];
    if (score) updates.push([lastScore, score.reshape([score.size]).gather(0).toFloat()]);
    return { program: await device.compile({ updates }), hasScore: !!score };
  }

  function checkFinite(tensors: StoredTensors): void {
    const name = Object.keys(state).find((name) => tensors[name]?.values.every(Number.isFinite) === false);
    if (name)
      throw new Error(`Training diverged by iteration ${iteration}: ${name} is not finite. Try a lower learning rate`);
  }

  async function checkpoint(): Promise<Checkpoint> {
    const tensors = await readTensors(shared, state);
    checkFinite(tensors);
    return { iteration, tensors };
  }

  async function report(hasScore: boolean): Promise<TrainingProgress> {
    watcher ??= await device.compile({ outputs: [lastScore, ...Object.values(watched)] });
    await watcher.run();
    const [score, ...values] = await watcher.readAll([lastScore, ...Object.values(watched)]);
    const tensors = withValues(watched, values);
    checkFinite(tensors);
    return { iteration, iterations, score: hasScore ? score![0] : undefined, watched: tensors, checkpoint };
  }

  const pacer = new Pacer();
  try {
    while (iteration < iterations) {
      if (signal?.aborted || Date.now() - savedAt > MILLISECONDS_BETWEEN_CHECKPOINTS) {
        await onCheckpoint?.(await checkpoint());
        signal?.throwIfAborted();
        savedAt = Date.now();
      }
      const move = learner.moveAt(iteration);
      if (!moves.has(move)) moves.set(move, await compile(move));
      const { program, hasScore } = moves.get(move)!;
      await program.run();
      iteration++;
      if (onProgress && isReported(iteration, iterations)) await onProgress(await report(hasScore));
      await pacer.breathe();
    }
    return await checkpoint();
  } finally {
    for (const { program } of moves.values()) program.dispose();
    watcher?.dispose();
    shared.dispose();
  }
}
