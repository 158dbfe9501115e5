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
  console.log(output);
  return output;
}

/** Runs the section's `sh` blocks in a folder with a copy of examples/. Each `text` block becomes what they printed since the last. */
function rerun({ section }) {
  build();
  const folder = mkdtempSync(join(tmpdir(), "passport-options-"));
  try {
    cpSync("examples", join(folder, "examples"), { recursive: true });
    const printed = [];
    return section.replaceAll(/^```(sh|text)\n([^]*?)^```/gm, (block, language, script) => {
      if (language === "text") return `\`\`\`text\n${printed.splice(0).join("")}\`\`\``;
      printed.push(outputOf(script, folder));
      return block;
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const tables = {
  start: {
    about: "What npm start prints",
    seconds: 20,
    measure: () => `\`\`\`text\n${outputOf("npm start --silent", ".")}\`\`\``,
  },
  compare: { about: "The example of compare", seconds: 25, measure: rerun },
  walkthrough: { about: "The outputs of the worked example", seconds: 15, measure: rerun },
};
