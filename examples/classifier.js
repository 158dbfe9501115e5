// A small classifier: minibatches, a short last batch, evaluation, and a file of weights.
// `node examples/classifier.js [BACKEND] [FILE]` trains and saves to FILE; if FILE exists, it loads that instead.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { evaluate, openDevice, Random, readTensors, updatesOf, variable, variablesOf } from "passport-options/engine";
import { adam, initAdam, initMlp, mlp } from "passport-options/rl";
import { loadTensors, saveTensors } from "passport-options/safetensors";

const [backend, file = "classifier.safetensors"] = process.argv.slice(2);
const [classes, batchSize, epochs] = [3, 64, 30];

/** Points on three spiral arms, [2, count], and the arm that each is on. */
function spirals(count) {
  const arms = Array.from({ length: count }, (_, i) => i % classes);
  const radii = arms.map((_, i) => 0.2 + (1.8 * i) / count);
  const along = (wave) => radii.map((radius, i) => radius * wave(2 * radius + (2 * Math.PI * arms[i]) / classes));
  return {
    points: variable([2, count], [...along(Math.cos), ...along(Math.sin)]),
    labels: variable([count], arms, "uint32"),
  };
}

function shuffled(count) {
  const order = new Uint32Array(count);
  for (let i = 0; i < count; i++) {
    const j = Math.floor(Math.random() * (i + 1));
    [order[i], order[j]] = [order[j], i];
  }
  return order;
}

async function train(device, { points, labels }) {
  const weights = initMlp("net", [2, 32, 32, classes], Random.fromSeed(1));
  const state = initAdam(weights);

  // Shapes are fixed, so each size of batch has a program. All of them train the same weights.
  const steps = new Map();
  async function compileStep(size) {
    const picks = variable([size], undefined, "uint32");
    const loss = mlp("net", state, points.take(picks, 1)).logSoftmax(0).gather(labels.take(picks)).mean().neg();
    return { picks, program: await device.compile({ updates: updatesOf(state, adam(state, loss, 0.005)) }) };
  }

  for (let epoch = 0; epoch < epochs; epoch++) {
    const order = shuffled(labels.size);
    for (let start = 0; start < order.length; start += batchSize) {
      const batch = order.subarray(start, start + batchSize);
      if (!steps.has(batch.length)) steps.set(batch.length, await compileStep(batch.length));
      const { picks, program } = steps.get(batch.length);
      await program.write(picks, batch);
      await program.run();
    }
  }
  const trained = await readTensors(await device.share(Object.values(weights)), weights);
  writeFileSync(file, saveTensors(trained));
  return weights;
}

const device = await openDevice({ backend });
const isSaved = existsSync(file);
const weights = isSaved ? variablesOf(loadTensors(readFileSync(file)).tensors) : await train(device, spirals(1000));

const { points, labels } = spirals(250);
const [[accuracy]] = await evaluate(device, [mlp("net", weights, points).argmax(0).equal(labels).mean()]);
console.log(`${isSaved ? "loaded" : "trained"}: ${(100 * accuracy).toFixed(1)}% of new points are right`);
await device.dispose();
