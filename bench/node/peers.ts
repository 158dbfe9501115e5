// Opens the libraries that the benchmark compares with. They are imported by names that the type checker cannot see,
// because only `npm run bench` installs them.

import type { Library } from "../work.ts";

type Peer = Library & { close?(): void };
type Opener = (setting: string) => Promise<Peer | undefined>;

async function openPeer(file: string, setting = ""): Promise<Peer | undefined> {
  const { open } = (await import(new URL(`../peers/${file}.ts`, import.meta.url).href)) as { open: Opener };
  return open(setting);
}

/** Makes Dawn the process's WebGPU, as a browser would offer it, so that every library gets the same adapter. */
export async function offerWebGpu(): Promise<void> {
  const dawn = await import("webgpu");
  Object.assign(globalThis, dawn.globals);
  const value = { gpu: dawn.create(["disable-dawn-features=timestamp_quantization"]), userAgent: "node" };
  Object.defineProperty(globalThis, "navigator", { value, configurable: true });
}

export async function openPeers(backend: string, python: string): Promise<Peer[]> {
  if (backend === "webgpu") return [(await openPeer("jax", backend))!];
  const peers = [
    await openPeer("tfjs"),
    await openPeer("jax", "wasm"),
    await openPeer("onnx"),
    await openPeer("pytorch", python),
  ];
  if (!peers.at(-1)) console.error(`PyTorch is left out: ${python} cannot import it. See --python.`);
  return peers.filter((peer) => peer !== undefined);
}
