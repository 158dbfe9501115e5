// What AMD's real compiler makes of a shader, with no GPU. Dawn translates the WGSL, lavapipe saves the SPIR-V that it
// is given, and RADV compiles that for a chip that is not there.

import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { create } from "webgpu";

const RADV = resolve(".cache/radv/usr");
/** RDNA2. */
const CHIP = process.env.RADV_FORCE_FAMILY ?? "navi21";
const FIGURES = { registers: "VGPRs", spilled: "Spilled VGPRs", scratch: "Scratch size", waves: "Subgroups per SIMD" };

export const hasRadv = existsSync(RADV);

const folder = mkdtempSync(join(tmpdir(), "passport-options-"));
const dumps = mkdtempSync(join(folder, "dumps-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
// Mesa reads these when the first device is opened.
Object.assign(process.env, { MESA_SPIRV_DUMP_PATH: dumps, MESA_SHADER_CACHE_DISABLE: "true" });

async function spirvOf(device, code, file) {
  for (const earlier of readdirSync(dumps)) rmSync(join(dumps, earlier));
  await device.createComputePipelineAsync({ layout: "auto", compute: { module: device.createShaderModule({ code }) } });
  const [dump] = readdirSync(dumps);
  if (!dump) throw new Error("The adapter saved no SPIR-V: this check needs lavapipe");
  renameSync(join(dumps, dump), file);
  return file;
}

/** For each source: its vector registers, those spilled, its bytes of scratch memory, and the waves that fit a SIMD. */
export async function statisticsOf(sources) {
  // Dawn lives as long as this does.
  globalThis.dawn ??= create([]);
  const adapter = await globalThis.dawn.requestAdapter();
  const device = await adapter.requestDevice({ requiredFeatures: ["subgroups"] });
  const files = [];
  for (const [i, code] of sources.entries()) files.push(await spirvOf(device, code, join(folder, `${i}.spv`)));
  device.destroy();

  const manifests = join(RADV, "share/vulkan/icd.d");
  const env = {
    ...process.env,
    LD_LIBRARY_PATH: join(RADV, "lib/x86_64-linux-gnu"),
    VK_ICD_FILENAMES: join(
      manifests,
      readdirSync(manifests).find((name) => name.startsWith("radeon")),
    ),
    RADV_FORCE_FAMILY: CHIP,
    RADV_DEBUG: "shaderstats,nocache",
  };
  const { stderr } = spawnSync("python3", ["scripts/registers/compile.py", ...files], { env, encoding: "utf8" });
  const reports = stderr.split("*** SHADER STATS ***").slice(1);
  if (reports.length !== sources.length)
    throw new Error(`RADV reported on ${reports.length} shaders: ${stderr.slice(-500)}`);
  return reports.map((report) =>
    Object.fromEntries(
      Object.entries(FIGURES).map(([name, label]) => [name, Number(RegExp(`^${label}: (\\d+)`, "m").exec(report)[1])]),
    ),
  );
}
