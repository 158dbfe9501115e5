// Builds dist/: one ES module for each entry point, the chunks that they share, a copy of the library for bundlers, and its
// declarations.

import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

const ENTRY_POINTS = {
  index: "pricing/index.ts",
  engine: "engine/index.ts",
  "engine-wasm": "engine/only-wasm.ts",
  "engine-webgpu": "engine/only-webgpu.ts",
  safetensors: "engine/safetensors.ts",
  shader: "engine/shader-op.ts",
  export: "engine/export.ts",
  rl: "rl/index.ts",
  audit: "audit/index.ts",
  bench: "bench/index.ts",
};
const SOURCE_FOLDERS = ["shaders", "engine", "rl", "pricing", "audit", "bench", "files", "web", "cli", "examples"];
const SETTINGS = ["package.json", "package-lock.json", "tsconfig.json", "tsconfig.build.json", "scripts/build.js"];
const STAMP = "dist/.sources";

/** Changes when a source is edited, added or removed. */
function describeSources() {
  const inside = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  const files = [...SETTINGS, ...SOURCE_FOLDERS.filter(existsSync).flatMap(inside)];
  const own = files.filter((file) => !file.includes("node_modules"));
  return own.map((file) => `${file} ${statSync(file).mtimeMs}\n`).join("");
}

/** Runs each `*.built.ts` now, and bundles the values that it exports in place of its code and its imports. */
const runAtBuildTime = {
  name: "run-at-build-time",
  setup({ onLoad }) {
    onLoad({ filter: /\.built\.ts$/ }, async ({ path }) => {
      const { tsImport } = await import("tsx/esm/api");
      const exported = Object.entries(await tsImport(pathToFileURL(path).href, import.meta.url));
      return {
        contents: exported.map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};`).join("\n"),
      };
    });
  },
};

/**
 * esbuild makes a chunk for each set of entries that share code, and Node takes a millisecond to load each. Having
 * everything that is loaded on demand import the `price` command keeps all that a quick price needs in one chunk.
 */
const oneChunkForPrice = {
  name: "one-chunk-for-price",
  setup({ onLoad }) {
    onLoad({ filter: /(commands.\w+|report|study|approach|policy|other-backends|workbook)\.ts$/ }, ({ path }) => ({
      contents: `${readFileSync(path, "utf8")}\nimport ${JSON.stringify(resolve("cli/commands/price.ts"))};`,
      loader: "ts",
    }));
  },
};

const importBuiltFiles = {
  name: "import-built-files",
  setup({ onLoad }) {
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(/(?<=(?:from |import\()"\.[^"]+\.)ts(?=")/g, "js"),
      loader: "ts",
    }));
  },
};

async function bundleModules() {
  const { build } = await import("esbuild");
  const settings = {
    outdir: "dist",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    packages: "external",
    logLevel: "warning",
  };
  const library = await build({
    ...settings,
    entryPoints: ENTRY_POINTS,
    chunkNames: "chunks/[name]-[hash]",
    metafile: true,
  });
  // A bundler drops an unused module whole, but inside a chunk it must keep every table that a call builds. So bundlers
  // get a module for each source, through the "module" condition. Node would take five times as long to load those.
  // They are only stripped of their types: bundling would make each `const` a `var`, which a minifier cannot inline.
  await build({
    ...settings,
    bundle: false,
    splitting: false,
    tsconfigRaw: {}, // our own settings would keep each import that brings only types
    entryPoints: [
      ...Object.keys(library.metafile.inputs).filter((file) => file.endsWith(".ts")),
      "pricing/on-demand.ts",
    ],
    outbase: ".",
    outdir: "dist/modules",
    plugins: [importBuiltFiles],
  });
  // The command takes along the parts that it uses of its libraries for files. Whole, they are slow to load and large.
  const { dependencies, optionalDependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const command = await build({
    ...settings,
    packages: "bundle",
    external: Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies }),
    mainFields: ["module", "main"],
    alias: { fflate: "fflate/browser" },
    metafile: true,
    entryPoints: { cli: "cli/main.ts" },
    chunkNames: "cli/[name]-[hash]",
    plugins: [runAtBuildTime, oneChunkForPrice],
    ignoreAnnotations: true, // "sideEffects": false would drop those imports
  });
  const { tsImport } = await import("tsx/esm/api");
  const { licencesOf } = await tsImport("../web/bundle.ts", import.meta.url);
  writeFileSync("dist/cli/LICENCES.txt", await licencesOf(command.metafile));
}

function emitDeclarations() {
  const tsc = ["node_modules/typescript/bin/tsc", "--project", "tsconfig.build.json"];
  if (spawnSync(process.execPath, tsc, { stdio: ["ignore", 2, 2] }).status !== 0) throw new Error("tsc failed");
  // Only recent DOM libraries and @webgpu/types declare GPUDevice. This merges with theirs, and stands in without them.
  appendFileSync(
    "dist/types/engine/open.d.ts",
    "declare global {\n  interface GPUDevice {}\n  interface GPUBuffer {\n    readonly usage: number;\n  }\n}\n",
  );
}

const sources = describeSources();
if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== sources) {
  rmSync("dist", { recursive: true, force: true });
  try {
    await bundleModules();
    emitDeclarations();
    writeFileSync(STAMP, sources);
  } catch (error) {
    console.error(error.message.split("\n")[0].replace(/:$/, "")); // each tool has printed its own details
    process.exitCode = 1;
  }
}
