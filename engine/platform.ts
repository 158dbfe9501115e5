// The one seam between the library and its host. Node's modules and Dawn are imported by names that bundlers cannot
// see, so the same files bundle for a browser with no settings.

const isNode = typeof process === "object" && Boolean(process.versions?.node);

function importOnNode<Module>(name: string): Promise<Module> {
  return import(/* @vite-ignore */ /* webpackIgnore: true */ name) as Promise<Module>;
}

export function describeRuntime(): string {
  return isNode ? `Node ${process.versions.node}, ${process.platform} ${process.arch}` : navigator.userAgent;
}

export async function countCores(): Promise<number> {
  if (!isNode) return navigator.hardwareConcurrency || 1;
  return (await importOnNode<typeof import("node:os")>("node:os")).availableParallelism();
}

/** Browsers share memory between threads only under cross-origin isolation. */
export function canShareMemory(): boolean {
  return typeof SharedArrayBuffer === "function" && (isNode || globalThis.crossOriginIsolated);
}

/** Why even a small WebAssembly memory may be refused, and what to do about it. */
export const MEMORY_ADVICE = isNode
  ? "Node reserves about 10 GiB of addresses for it: raise ulimit -v, or set NODE_OPTIONS=--disable-wasm-trap-handler"
  : "Close other tabs, or dispose of other devices";

export interface Thread {
  post(message: unknown): void;
  stop(): Promise<unknown>;
}

/**
 * Starts a thread that passes each message to the function `receive`, which `source` defines. A host that refuses the
 * thread either makes this reject, or later reports a failure in which the thread has not run.
 */
export async function startThread(
  source: string,
  onFailure: (reason: string, hasRun: boolean) => void,
): Promise<Thread> {
  if (!isNode) {
    const url = URL.createObjectURL(
      new Blob([source, ";onmessage = (event) => receive(event.data);"], { type: "text/javascript" }),
    );
    const worker = new Worker(url);
    // A script that could not be loaded gives a bare event, with no message.
    worker.onerror = ({ message }) =>
      onFailure(message ?? "the page's content security policy must allow blob: workers", message !== undefined);
    const stop = async (): Promise<void> => {
      worker.terminate();
      URL.revokeObjectURL(url);
    };
    return { post: (message) => worker.postMessage(message), stop };
  }
  const threads = await importOnNode<typeof import("node:worker_threads")>("node:worker_threads");
  const listen = ';require("node:worker_threads").parentPort.on("message", receive);';
  const worker = new threads.Worker(source + listen, { eval: true, execArgv: [] });
  let hasRun = false;
  worker.on("online", () => (hasRun = true));
  worker.on("error", (error) => onFailure(error.message, hasRun)).on("exit", () => onFailure("it exited", hasRun));
  worker.unref();
  return { post: (message) => worker.postMessage(message), stop: () => worker.terminate() };
}

/** False on a Linux machine with no graphics device. Asking Dawn there is slow, and makes its drivers print errors. */
export async function mayHaveGraphicsHardware(): Promise<boolean> {
  if (!isNode || process.platform !== "linux" || globalThis.navigator?.gpu) return true;
  const files = await importOnNode<typeof import("node:fs/promises")>("node:fs/promises");
  const devices = await files.readdir("/dev").catch(() => undefined);
  return devices?.some((name) => /^(dri|dxg|nvidia|nvhost|nvmap|mali|kgsl|galcore)/.test(name)) ?? true;
}

/** The browser's WebGPU, or else a new Dawn instance, which lives as long as the object returned. */
export async function findGpu(): Promise<GPU> {
  if (globalThis.navigator?.gpu) return navigator.gpu;
  if (!isNode) throw new Error("this browser does not offer WebGPU");
  const threads = await importOnNode<typeof import("node:worker_threads")>("node:worker_threads");
  // Dawn keeps process-wide state, and aborts the process when a second thread loads it.
  if (!threads.isMainThread) throw new Error("Dawn runs only on the main thread");
  const dawn = await importOnNode<{ create(flags: string[]): GPU }>("webgpu").catch((cause: Error) => {
    throw new Error(`the optional package "webgpu" did not load (${cause.message.split("\n")[0]})`, { cause });
  });
  return dawn.create(["disable-dawn-features=timestamp_quantization"]);
}

/** Lets timers, signals and input run. A hidden tab would hold a `setTimeout` back for a second or more. */
export function yieldToEventLoop(): Promise<unknown> {
  return new Promise((resolve) => {
    if (isNode) return void setImmediate(resolve);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = resolve;
    port2.postMessage(0);
  });
}
