// A worker prices in a child process. The parent is then always free to renew its claim on the job, however long one
// step of training blocks, and a trade that exhausts the memory ends only the child.

import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { Pricer } from "./pricer.ts";
import type { Outcome, Task } from "./task.ts";

/** The child is this same program, which is the only file that both the sources and the bundle are sure to have. */
const MARK = "PASSPORT_OPTIONS_CHILD";

export const isChild = process.env[MARK] === "1" && process.send !== undefined;

/** `unable` says why this machine cannot price the task, though another might. */
export type Reply = Outcome | { unable: string };

/** The child's whole life. */
export async function serveParent(threads: number | undefined): Promise<never> {
  const pricer = new Pricer(threads);
  const answer = async (task: Task): Promise<void> => {
    const reply: Reply = await pricer.price(task).catch((error: Error) => ({ unable: error.message }));
    process.send!(reply, () => {});
  };
  process.on("message", (task: Task) => void answer(task));
  if (process.connected) await once(process, "disconnect");
  process.exit();
}

export class ChildPricer {
  readonly #flags: string[];
  #child: ChildProcess | undefined;

  constructor(threads: number | undefined) {
    this.#flags = threads === undefined ? [] : [`--threads=${threads}`];
  }

  /** One task at a time. Rejects if the child ends first. */
  async price(task: Task): Promise<Reply> {
    const child = (this.#child ??= this.#start());
    const done = new AbortController();
    const ended = async (): Promise<never> => {
      const [code, signal] = await once(child, "exit", done);
      throw new Error(`the pricing process ended with ${signal ?? `exit code ${code}`}`);
    };
    child.send(task, () => {});
    const [reply] = await Promise.race([once(child, "message", done), ended()]).finally(() => done.abort());
    return reply as Reply;
  }

  /** Ends the task under way. The next one gets a new child. */
  stop(): void {
    this.#child?.kill("SIGKILL");
    this.#child = undefined;
  }

  #start(): ChildProcess {
    const child = fork(process.argv[1]!, ["worker", ...this.#flags], { env: { ...process.env, [MARK]: "1" } });
    return child.on("exit", () => {
      if (this.#child === child) this.#child = undefined;
    });
  }
}
