// The outputs of commands that the manual quotes.

import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "../command.js";

function outputOf(script, cwd) {
  const env = { ...process.env, NODE: process.execPath, CLI: resolve("dist/cli.js") };
  const command = script.replaceAll(/^passport-options/gm, '"$NODE" "$CLI"');
  const output = execFileSync("sh", ["-ec", command], { cwd, env, encoding: "utf8", stdio: "pipe" });
  console.log(output.replaceAll("\0", ""));
  return output;
}

const BLOCK = /^```(sh|text)\n([^]*?)^```/gm;
const textBlock = (text) => `\`\`\`text\n${text}\`\`\``;

/** Runs the section's `sh` blocks in one shell, beside a copy of examples/. Each `text` block gets their output since the last. */
function rerun({ section }) {
  build();
  const folder = mkdtempSync(join(tmpdir(), "passport-options-"));
  try {
    cpSync("examples", join(folder, "examples"), { recursive: true });
    const script = [...section.matchAll(BLOCK)].map(([, language, text]) =>
      language === "sh" ? text : "printf '\\0'\n",
    );
    const outputs = outputOf(script.join(""), folder).split("\0");
    return section.replaceAll(BLOCK, (block, language) => (language === "sh" ? block : textBlock(outputs.shift())));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const tables = {
  start: {
    about: "What npm start prints",
    seconds: 20,
    measure: () => textBlock(outputOf("npm start --silent", ".")),
  },
  compare: { about: "The example of compare", seconds: 25, measure: rerun },
  "price-example": { about: "The example of price", seconds: 1, measure: rerun },
  "greeks-example": { about: "The example of --greeks", seconds: 1, measure: rerun },
  "scenarios-example": { about: "The example of scenarios", seconds: 1, measure: rerun },
  "paths-example": { about: "The example of paths", seconds: 8, measure: rerun },
  walkthrough: { about: "The outputs of the worked example", seconds: 15, measure: rerun },
};
