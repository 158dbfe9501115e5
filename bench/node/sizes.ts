// What a page downloads: each entry point and each peer, bundled by esbuild with every export, minified and gzipped.

import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { buildSync, type Metafile } from "esbuild";
import { table } from "../tables.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const PEERS_FOLDER = join(ROOT, "bench/peers");

interface Bundle {
  name: string;
  modules: string[];
  /** A file that the library fetches when it starts. */
  binary?: string;
}

const OURS: Bundle[] = [
  { name: "passport-options/engine", modules: ["../../engine/index.ts"] },
  { name: "passport-options/engine/wasm", modules: ["../../engine/only-wasm.ts"] },
  { name: "passport-options/engine/webgpu", modules: ["../../engine/only-webgpu.ts"] },
  { name: "passport-options", modules: ["../../pricing/index.ts"] },
];
const PEERS: Bundle[] = [
  { name: "jax-js", modules: ["@jax-js/jax"] },
  {
    name: "tfjs: the core, the wasm back end and its binary",
    modules: ["@tensorflow/tfjs-core", "@tensorflow/tfjs-backend-wasm"],
    binary: "node_modules/@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm",
  },
];

export interface BundleSize {
  name: string;
  /** As one file. */
  kilobytes: number;
  /** With code splitting, before any `import()` runs. */
  firstKilobytes: number;
}

/** The chunk `entry`, and those that it imports statically. */
export function firstLoad(outputs: Metafile["outputs"], entry: string): string[] {
  const chunks = new Set([entry]);
  for (const chunk of chunks) {
    for (const { kind, path } of outputs[chunk]!.imports) if (kind === "import-statement") chunks.add(path);
  }
  return [...chunks];
}

function sizeOf({ name, modules, binary }: Bundle): BundleSize {
  const contents = modules.map((module, i) => `export * as module${i} from "${module}";`).join("\n");
  const fetched = binary ? [readFileSync(join(PEERS_FOLDER, binary))] : [];
  function kilobytesOf(splitting: boolean): number {
    const { outputFiles, metafile } = buildSync({
      stdin: { contents, resolveDir: PEERS_FOLDER },
      bundle: true,
      splitting,
      minify: true,
      format: "esm",
      outdir: ".",
      write: false,
      metafile: true,
    });
    const loaded = firstLoad(metafile.outputs, "stdin.js");
    const scripts = outputFiles.filter(({ path }) => loaded.includes(basename(path))).map((file) => file.contents);
    return [...scripts, ...fetched].reduce((sum, bytes) => sum + gzipSync(bytes).length, 0) / 1000;
  }
  return { name, kilobytes: kilobytesOf(false), firstKilobytes: kilobytesOf(true) };
}

export function measureSizes(withPeers: boolean): BundleSize[] {
  return [...OURS, ...(withPeers ? PEERS : [])].map(sizeOf);
}

export function showSizes(sizes: readonly BundleSize[]): string {
  const rows = table(sizes, [
    ["Minified and gzipped", ({ name }) => name],
    ["Whole, kB", ({ kilobytes }) => kilobytes.toFixed(0)],
    ["First load with code splitting, kB", ({ firstKilobytes }) => firstKilobytes.toFixed(0)],
  ]);
  return `### Size\n\n${rows}`;
}
