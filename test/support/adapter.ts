// Finds a WebGPU adapter for this process and its children: the system's own, or else an installed software one.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const SKIP_NOTICE = "Skipped the WebGPU tests: there is no adapter.";

export const HOW_TO_GET_AN_ADAPTER = `To get a software adapter, do one of these:
  lavapipe:     micromamba create -y -p "$PWD/.cache/lavapipe" -c conda-forge mesa-lavapipe
  SwiftShader:  apt-get install chromium
Both need the Vulkan loader (Debian's libvulkan1). For any other driver, set VK_ICD_FILENAMES to its manifest.`;

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Vulkan driver manifests, fastest first. */
function softwareDrivers(): string[] {
  const prefixes = [join(root, ".cache/lavapipe"), process.env.CONDA_PREFIX].filter((prefix) => prefix !== undefined);
  const lavapipe = `share/vulkan/icd.d/lvp_icd.${process.arch === "arm64" ? "aarch64" : "x86_64"}.json`;
  const browsers = [
    "/usr/lib/chromium",
    "/usr/lib/chromium-browser",
    "/usr/lib64/chromium-browser",
    "/opt/google/chrome",
  ];
  return [
    ...prefixes.map((prefix) => join(prefix, lavapipe)),
    ...browsers.map((folder) => join(folder, "vk_swiftshader_icd.json")),
  ].filter((file) => existsSync(file));
}

/** Asks in a process of its own, since a bad driver can crash or hang Dawn. Gives "" if there is no adapter. */
function probe(driver: string | undefined): string {
  const source = `
    globalThis.dawn = (await import("webgpu")).create([]);
    const adapter = await dawn.requestAdapter();
    (await adapter.requestDevice()).destroy();
    console.log(adapter.info.description || "unnamed");
    process.exit();`;
  const env = { ...process.env, VK_ICD_FILENAMES: driver };
  const options = { cwd: root, env, encoding: "utf8", timeout: 30_000 } as const;
  return spawnSync(process.execPath, ["--input-type=module", "--eval", source], options).stdout.trim();
}

function search(): string {
  if (process.env.VK_ICD_FILENAMES) return probe(process.env.VK_ICD_FILENAMES);
  for (const driver of [undefined, ...softwareDrivers()]) {
    const name = probe(driver);
    if (name && driver) process.env.VK_ICD_FILENAMES = driver;
    if (name) return name;
  }
  return "";
}

/** The adapter's name, or "" if there is none. The answer is kept in the environment, so children need not search. */
export function findAdapter(): string {
  return (process.env.PASSPORT_OPTIONS_TEST_ADAPTER ??= search());
}

/** Call it before opening a `webgpu` device, and leave out the tests that need one when it gives false. */
export function hasWebGpu(): boolean {
  if (!findAdapter()) console.log(SKIP_NOTICE);
  return findAdapter() !== "";
}
