// What a program shows of itself: its plan as text, and each kernel's time. The pricing library has no use for either.

import type { Backend, Executable, KernelTime } from "./backend.ts";
import type { Launch, Repeat } from "./compiler/kernels.ts";
import type { Plan, Segment } from "./compiler/plan.ts";
import { sumOf } from "./shape.ts";

const totalOf = (run: readonly KernelTime[]): number => sumOf(run, ({ milliseconds }) => milliseconds);

/** From several runs. */
async function profileOf(executable: Executable): Promise<KernelTime[]> {
  const MEASURING_MS = 200;
  if (!executable.profile) throw new Error("reference has no kernels to time");
  // The first run is not counted: it also compiles code and fills caches.
  const first = await executable.profile();
  const runs: KernelTime[][] = [];
  const end = performance.now() + MEASURING_MS;
  do runs.push(await executable.profile());
  while (performance.now() < end);
  // The slower half may have been interrupted. A mean of the rest still resolves kernels shorter than the clock's step.
  const kept = runs.sort((a, b) => totalOf(a) - totalOf(b)).slice(0, Math.ceil(runs.length / 2));
  const means = first.map(({ name }, i) => ({
    name,
    milliseconds: Math.max(0, sumOf(kept, (run) => run[i]!.milliseconds) / kept.length),
  }));
  const total = totalOf(means) || 1;
  return means.map((kernel) => ({ ...kernel, share: kernel.milliseconds / total }));
}

/** The schedule and the memory plan as text. */
function describePlan({ steps, banks, ports }: Plan): string {
  let kernels = 0;
  const linesOf = (step: Launch | Segment | Repeat<Launch | Segment>): string[] => {
    if (!step.body) return [`kernel ${kernels++}: ${(step as Launch).label}`];
    const unit = step.body[0]!.kind === "rows" ? "rows" : "quads";
    const title =
      step.kind === "segment"
        ? `segment of ${step.extent} ${unit}, in blocks of ${step.block}`
        : step.kind === "repeat"
          ? `repeat ${step.steps} times`
          : step.kind;
    return [title, ...step.body.flatMap(linesOf).map((line) => `  ${line}`)];
  };
  return [
    ...steps.flatMap(linesOf),
    "memory",
    ...banks.map((words, bank) => `  bank ${bank}: ${4 * words} bytes${bank === 0 ? " of scratch" : ""}`),
    ...[...ports].map(
      ([{ op }, { bank, offset, rows, lanes }]) =>
        `  ${op.kind === "variable" ? "variable" : "output"} of ${rows} × ${lanes} at byte ${4 * offset} of bank ${bank}`,
    ),
  ].join("\n");
}

/** `inspect` adds what only one back end can show. */
export function withInspection(backend: Backend, inspect = (executable: Executable) => executable): Backend {
  return {
    ...backend,
    async build(graph) {
      const executable = inspect(await backend.build(graph));
      const { plan } = executable;
      const describe = (): string => (plan ? describePlan(plan) : "") + (executable.describe?.() ?? "");
      return { ...executable, describe, profile: () => profileOf(executable) };
    },
  };
}
