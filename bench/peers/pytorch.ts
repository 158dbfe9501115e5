// PyTorch, in a Python process of its own. It holds one piece of work at a time.

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { Library } from "../work.ts";

const SCRIPT = fileURLToPath(new URL("pytorch.py", import.meta.url));
const KINDS = ["matmul", "transpose", "argmax", "embedding", "convolution", "softmax", "forward", "train", "attention"];

function encode(_key: string, value: unknown): unknown {
  return value instanceof Float32Array ? Buffer.from(value.buffer).toString("base64") : value;
}

/** Gives nothing if `python` cannot be run or lacks PyTorch. */
export async function open(python: string): Promise<(Library & { close(): void }) | undefined> {
  const child = spawn(python, [SCRIPT]);
  let errors = "";
  child.stderr.on("data", (text) => (errors += text));
  child.on("error", () => child.stdout.destroy());
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const greeting = child.pid === undefined ? undefined : await lines.next();
  if (!greeting || greeting.done) return undefined;

  async function ask<Answer>(request: unknown): Promise<Answer> {
    child.stdin.write(`${JSON.stringify(request, encode)}\n`);
    const { done, value } = await lines.next();
    if (done) throw new Error(`PyTorch stopped: ${errors}`);
    return JSON.parse(value) as Answer;
  }

  return {
    name: `PyTorch ${/\d+\.\d+/.exec(greeting.value)?.[0]}`,
    isNative: true,
    async prepare(work) {
      if (!KINDS.includes(work.kind)) return undefined;
      await ask(work);
      return { run: () => ask<number>("run"), read: () => ask<number[]>("read"), dispose() {} };
    },
    close: () => void child.stdin.end(),
  };
}
