// Bundles a script or a style sheet for a browser. This runs when building: users never need esbuild or Plot.

import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, type Metafile } from "esbuild";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** The licences of the packages in a bundle, which ask to go with every copy. */
export async function licencesOf({ outputs }: Metafile): Promise<string> {
  const inputs = Object.values(outputs).flatMap((output) => Object.entries(output.inputs));
  const used = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([input]) => input);
  const folders = new Set(used.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  const texts = [...folders].sort().map(async (folder) => {
    const file = (await readdir(join(ROOT, folder))).find((name) => /^licen[cs]e/i.test(name));
    if (!file) throw new Error(`${folder} has no licence file, so it cannot be bundled`);
    const text = await readFile(join(ROOT, folder, file), "utf8");
    return `/* ${folder.split("node_modules/").at(-1)}: ${text.replace(/\s+/g, " ").replaceAll("*/", "* /")}*/\n`;
  });
  return (await Promise.all(texts)).join("");
}

/** `entry` is a path from the repository's root. */
export async function bundle(entry: string): Promise<string> {
  const { outputFiles, metafile } = await build({
    entryPoints: [entry],
    absWorkingDir: ROOT,
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
    target: "es2022",
    alias: { "csv-parse/sync": "csv-parse/browser/esm/sync" }, // the same parser, with its own Buffer
    logLevel: "warning",
  });
  // The workbooks' reader has the start of a comment in its strings, which would confuse the page's parser.
  const text = outputFiles[0]!.text.replaceAll("<!--", "\\x3C!--") + (await licencesOf(metafile));
  const ending = entry.endsWith(".css") ? /<\/style/i : /<!--|<\/script/i;
  if (ending.test(text)) throw new Error(`The bundle of ${entry} cannot be put inside a page`);
  return text;
}
