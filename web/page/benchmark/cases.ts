// The benchmark's cases in plain words, and the few that give a quick picture.

/** Small and large matrix products, work that is limited by memory, a network, and a simulation. */
export const QUICK_CASES = ["matmul-64", "matmul-1024", "softmax-narrow", "mlp-forward", "mlp-train", "simulate-rule"];

/** The first match counts. */
const MEANINGS: [name: RegExp, meaning: string][] = [
  [/^matmul-(\d+)$/, "Multiplies two $1 × $1 matrices"],
  [/^matmul-(tall|wide|deep)$/, "Multiplies matrices with one very long side"],
  [/^matmul-odd$/, "Multiplies matrices whose sizes are not round"],
  [/^(vector-matrix|matrix-vector)$/, "Multiplies a vector and a large matrix"],
  [/^batched-(\w+)$/, "Multiplies a batch of $1 matrices"],
  [/^softmax-(\w+)$/, "Turns $1 rows of scores into probabilities"],
  [/^mlp-forward-128$/, "Runs a small network on 128 inputs"],
  [/^mlp-forward$/, "Runs a small network on 8,192 inputs"],
  [/^mlp-train-128$/, "Trains a small network for one step, on 128 inputs"],
  [/^mlp-train$/, "Trains a small network for one step, on 8,192 inputs"],
  [/^embedding-.*/, "Takes the gradient of a look-up in a table"],
  [/^transpose-.*/, "Reorders the axes of a large array"],
  [/^argmax-(\w+)$/, "Finds the largest entry in each of a matrix's $1"],
  [/^convolution$/, "Passes 32 filters over an image"],
  [/^attention-train$/, "Trains an attention layer for one step"],
  [/^simulate-rule$/, "Simulates a trade on two assets under a fixed rule"],
  [/^simulate-.*/, "Simulates a trade on two assets under a network's choices"],
  [/^a2c-.*/, "Trains a trading policy for one iteration"],
  [/^growth-10x-(\w+)$/, "As simulate-rule, with ten times the $1"],
  [/^growth-(\d+)-assets$/, "As simulate-rule, with $1 assets"],
];

export function meaningOf(name: string): string | undefined {
  const found = MEANINGS.find(([pattern]) => pattern.test(name));
  return found && name.replace(...found);
}
