// Stands in for the command, but `paths` gives a strategy that sees the last step of one path in 50, and sits out a fall.

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { loadTensors, saveTensors } from "../../dist/safetensors.js";

const words = process.argv.slice(2);
execFileSync(process.execPath, ["dist/cli.js", ...words], { stdio: "inherit" });
if (words[0] === "paths") {
  const file = words[words.indexOf("--out") + 1];
  const { tensors } = loadTensors(readFileSync(file));
  const { positions, spots } = tensors;
  const [paths, dates, assets] = positions.shape;
  for (let path = 0; path < paths; path += 50) {
    for (let asset = 0; asset < assets; asset++) {
      const now = (path * (dates + 1) + dates - 1) * assets + asset;
      const place = now - path * assets;
      positions.values[place] = spots.values[now + assets] > spots.values[now] ? positions.values[place] : 0;
    }
  }
  writeFileSync(file, saveTensors(tensors));
}
