// TensorFlow.js on its wasm back end, with fused layers, its own Adam, and `tidy` around every run.

import "@tensorflow/tfjs-backend-wasm";
import * as tf from "@tensorflow/tfjs";
import { ADAM, type Dense, type Library, type Matrix, type Runner, type Work } from "../work.ts";
import { a2cIteration, callRule, sampling, simulate, type Trainee } from "./tfjs-market.ts";
import { playTuned, simulateTuned } from "./tfjs-tuned.ts";

/** A single product has a far faster kernel than a batch of them has, so up to this many are done one by one. */
const FEW_PRODUCTS = 64;

/** Its sigmoid is vectorised and its tanh is not, so a layer is four times as fast this way. */
const tanh = (x: tf.Tensor): tf.Tensor => tf.sigmoid(x.mul(2)).mul(2).sub(1);

/** ReLU fuses into a product, and tanh does not. */
function forward(network: tf.Tensor[], inputs: tf.Tensor, hidden: "relu" | "tanh" = "relu"): tf.Tensor {
  const [weights, biases, ...later] = network as [tf.Tensor, tf.Tensor, ...tf.Tensor[]];
  const activation = later.length > 0 && hidden === "relu" ? "relu" : "linear";
  const outputs = tf.fused.matMul({ a: inputs, b: weights, bias: biases, activation });
  return later.length > 0 ? forward(later, hidden === "tanh" ? tanh(outputs) : outputs, hidden) : outputs;
}

function selfAttention([query, key, value, output]: tf.Tensor[], inputs: tf.Tensor, heads: number): tf.Tensor {
  const [batch, tokens, width] = inputs.shape as [number, number, number];
  const project = (x: tf.Tensor, weights: tf.Tensor) => x.reshape([-1, width]).matMul(weights);
  const headsOf = (weights: tf.Tensor, axes: number[]) =>
    project(inputs, weights).reshape([batch, tokens, heads, -1]).transpose(axes);
  const scores = headsOf(query!, [0, 2, 1, 3]).matMul(headsOf(key!, [0, 2, 3, 1]));
  const mixed = scores
    .mul(Math.sqrt(heads / width))
    .softmax()
    .matMul(headsOf(value!, [0, 2, 1, 3]));
  return project(mixed.transpose([0, 2, 1, 3]), output!).reshape(inputs.shape);
}

function prepare(work: Work): Runner {
  const held: { dispose(): void }[] = [];
  const hold = <Held extends { dispose(): void }>(value: Held): Held => (held.push(value), value);
  const tensor = ({ shape, values }: Dense) => hold(tf.tensor(values, shape));
  // The fused product wants its biases as a vector.
  const parameters = (network: Matrix[]) =>
    network.map(({ shape, values }) =>
      hold(tf.variable(tensor({ values, shape: shape.slice(shape[0] === 1 ? 1 : 0) }))),
    );
  const adam = (rate: number) => hold(tf.train.adam(rate, ADAM.beta1, ADAM.beta2, ADAM.epsilon));

  function trainee(initial: Matrix[], rate = 0): Trainee {
    const [network, optimizer] = [parameters(initial), adam(rate)];
    return {
      model: (inputs) => forward(network, inputs),
      minimize: (loss) => optimizer.minimize(loss, false, network),
    };
  }

  function trace(): () => tf.Tensor {
    switch (work.kind) {
      case "matmul": {
        const [left, right] = [tensor(work.left), tensor(work.right)];
        if (left.rank === 2 || left.shape[0]! > FEW_PRODUCTS) return () => tf.matMul(left, right);
        return () => tf.stack(tf.unstack(left).map((a, i) => tf.matMul(a, right.slice(i, 1).squeeze([0]))));
      }
      case "transpose": {
        const input = tensor(work.input);
        return () => input.transpose(work.axes);
      }
      case "argmax": {
        const input = tensor(work.input);
        return () => input.argMax(work.axis);
      }
      case "embedding": {
        // The gradient of `gather` needs a kernel that the wasm back end lacks. This sums the same rows.
        const indices = hold(tf.tidy(() => tensor(work.indices).toInt().expandDims(1)));
        const upstream = tensor(work.upstream);
        return () => tf.scatterND(indices, upstream, work.table.shape);
      }
      case "convolution": {
        // Its kernel wants the channels last. Changing the layout is not timed.
        const image = hold(tensor(work.image).transpose<tf.Tensor3D>([1, 2, 0]));
        const filters = hold(tensor(work.filters).transpose<tf.Tensor4D>([2, 3, 1, 0]));
        return () => tf.conv2d(image, filters, 1, "valid");
      }
      case "softmax": {
        const logits = tensor(work.logits);
        return () => tf.softmax(logits);
      }
      case "forward": {
        const [network, inputs] = [parameters(work.network), tensor(work.inputs)];
        return () => forward(network, inputs);
      }
      case "train":
      case "attention": {
        const [network, inputs, targets] = [parameters(work.network), tensor(work.inputs), tensor(work.targets)];
        const optimizer = adam(work.learningRate);
        const outputs = () => ("heads" in work ? selfAttention(network, inputs, work.heads) : forward(network, inputs));
        const loss = () => tf.mean<tf.Scalar>(tf.squaredDifference(outputs(), targets));
        return () => optimizer.minimize(loss, true, network)!;
      }
      case "simulate": {
        const { market, paths, policy } = work;
        const strategy = policy ? sampling(market, trainee(policy).model) : callRule(market);
        return () => simulate(market, paths, strategy);
      }
      case "a2c": {
        const { market, paths, settings } = work;
        const actor = trainee(work.actor, settings.learningRate);
        const critic = trainee(work.critic, settings.criticLearningRate);
        return () => a2cIteration(market, paths, actor, critic, settings);
      }
      case "simulate-tuned": {
        const actor = parameters(work.actor);
        return () => simulateTuned(work.market, work.paths, (inputs) => forward(actor, inputs, "tanh"));
      }
      case "a2c-tuned": {
        const { market, paths, settings } = work;
        const networks = [work.actor, work.critic].map(parameters);
        const [actor, critic] = networks.map((network) => (inputs: tf.Tensor) => forward(network, inputs, "tanh"));
        const rates = [settings.learningRate, settings.criticLearningRate];
        const optimizers = rates.map(adam);
        let steps = 0;
        return () => {
          const fade = 1 - steps++ / settings.iterations;
          const { score, loss } = playTuned(market, paths, actor!, critic!, settings);
          const { grads } = tf.variableGrads(() => loss(fade) as tf.Scalar, networks.flat());
          optimizers.forEach((optimizer, i) => {
            Object.assign(optimizer, { learningRate: fade * rates[i]! });
            optimizer.applyGradients(networks[i]!.map(({ name }) => ({ name, tensor: grads[name]! })));
          });
          return score;
        };
      }
    }
  }

  const compute = trace();
  let result: tf.Tensor = tf.scalar(0);
  return {
    async run() {
      result.dispose();
      result = tf.tidy(compute);
    },
    read: async () => tf.tidy(() => (work.kind === "convolution" ? result.transpose([2, 0, 1]) : result).dataSync()),
    dispose: () => [result, ...held].forEach((value) => value.dispose()),
  };
}

export async function open(): Promise<Library> {
  tf.enableProdMode();
  if (!(await tf.setBackend("wasm"))) throw new Error("TensorFlow.js could not start its wasm back end");
  if (!(await tf.env().getAsync("WASM_HAS_SIMD_SUPPORT"))) throw new Error("TensorFlow.js found no SIMD");
  return { name: "tfjs", prepare: async (work) => prepare(work) };
}
