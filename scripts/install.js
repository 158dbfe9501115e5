// Runs `npm ci` if node_modules lacks something that the lock file lists. It imports no package: there may be none yet.

import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const readJson = (file) => JSON.parse(readFileSync(file, "utf8"));

function isLacking([folder, { version, optional }]) {
  // The binaries of esbuild and TypeScript are optional packages, one for each platform.
  const needed = folder !== "" && (!optional || folder.endsWith(`${process.platform}-${process.arch}`));
  const manifest = `${folder}/package.json`;
  return needed && !(existsSync(manifest) && readJson(manifest).version === version);
}

if (Object.entries(readJson("package-lock.json").packages).some(isLacking)) {
  console.error("Installing dependencies with npm ci");
  // Scripts are off because `prepare` would come back here. The last two flags undo what an outer npm may pass down.
  const command = "npm ci --ignore-scripts --include=dev --include=optional --global=false --dry-run=false";
  // An outer npm also passes down an npmrc's `allow-scripts`, which npm refuses to take from the environment.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_config_allow.scripts$/i.test(name)),
  );
  process.exitCode = spawnSync(command, { env, shell: true, stdio: ["ignore", 2, 2] }).status ?? 1;
}
