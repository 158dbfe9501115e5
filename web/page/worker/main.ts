// The worker's script: it runs one task, and posts its news and then its end.

import { TASKS } from "./tasks.ts";

export type Message = { news: unknown } | { result: unknown } | { error: string };

const post = (message: Message): void => postMessage(message);

onmessage = async ({ data: { name, request } }: MessageEvent<{ name: keyof typeof TASKS; request: never }>) => {
  try {
    post({ result: await TASKS[name](request, (news) => post({ news })) });
  } catch (error) {
    post({ error: error instanceof Error ? error.message : String(error) });
  }
};
