import { type Tensor, type Values, variable } from "../../engine/index.ts";
import type { Job } from "../../pricing/internals.ts";

/** The values of `trace`'s tensor for turn = 0, 1, …, `turns` − 1, from one program. Progress is told under `name`. */
export async function replay(
  job: Job,
  name: string,
  turns: number,
  trace: (turn: Tensor) => Tensor,
): Promise<Values[]> {
  const turn = variable([], [0], "uint32");
  const output = trace(turn);
  const program = await (await job.device()).compile({ outputs: [output], updates: [[turn, turn.add(1)]] });
  const values: Values[] = [];
  try {
    while (values.length < turns) {
      await program.run();
      values.push(await program.read(output));
      job.report({ stage: "simulating", method: name, fraction: values.length / turns });
      await job.pacer.breathe();
    }
  } finally {
    program.dispose();
  }
  return values;
}
