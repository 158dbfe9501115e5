// jax-js on wasm or WebGPU, with each piece of work under one `jit`.

import {
  blockUntilReady,
  defaultDevice,
  getWebGPUDevice,
  grad,
  init,
  jit,
  lax,
  nn,
  numpy as np,
  random,
  tree,
  valueAndGrad,
} from "@jax-js/jax";
import { range } from "../../engine/shape.ts";
import { type Dense, type Library, type MarketWork, PEER_CHUNK, type Runner, type Work } from "../work.ts";
import { accountOf, policyStep, ruleStep, start, type State, totalsOf } from "./jax-market.ts";
import { adam, correction, forward, selfAttention, startTraining, type Training } from "./jax-network.ts";
import { tunedTraining, tunedValuing } from "./jax-tuned.ts";
import { clockAt } from "./tuned.ts";

type Eventually<Value> = Value | Promise<Value>;

type Backend = "wasm" | "webgpu";

/** Gives the networks after one Adam step each, on the episodes that `seen` records. */
function a2cUpdate({ market, settings }: MarketWork & { kind: "a2c" }) {
  type Seen = { features: np.Array; action: np.Array }[];
  return jit(([actor, critic]: Training[], seen: Seen, rewards: np.Array, correcting: np.Array) => {
    const features = np.concatenate(seen.map((step) => step.features));
    const taken = nn.oneHot(np.concatenate(seen.map((step) => step.action)), 4);
    const returns = np.tile(rewards, [market.steps]).reshape([-1, 1]);
    const gradients = grad((networks: np.Array[][]) => {
      const advantages = returns.sub(forward(networks[1]!, features.ref));
      const logPolicy = nn.logSoftmax(forward(networks[0]!, features));
      const weights = np
        .exp(logPolicy.ref)
        .mul(settings.entropy)
        .sub(taken.mul(lax.stopGradient(advantages.ref)));
      return logPolicy.mul(weights).sum(1).mean().add(np.square(advantages).mean());
    })(tree.ref([actor!.network, critic!.network]));
    return [
      adam(actor!, gradients[0]!, correcting.ref.mul(settings.learningRate)),
      adam(critic!, gradients[1]!, correcting.mul(settings.criticLearningRate)),
    ];
  });
}

function prepare(work: Work, backend: Backend): Runner {
  const held: { dispose(): void }[] = [];
  const hold = <Held extends { dispose(): void }>(value: Held): Held => (held.push(value), value);
  const array = ({ shape, values }: Dense) => np.array(values, { shape });
  const input = (matrix: Dense) => hold(array(matrix));
  let training: Training[] = [];
  let [steps, draws] = [0, 0];
  const freshKey = () => random.key(++draws);

  function trace(): () => Eventually<np.Array> {
    switch (work.kind) {
      case "matmul": {
        const [left, right, product] = [input(work.left), input(work.right), hold(jit(np.matmul))];
        return () => product(left.ref, right.ref);
      }
      case "transpose": {
        const [values, transpose] = [input(work.input), hold(jit((x: np.Array) => x.transpose(work.axes)))];
        return () => transpose(values.ref);
      }
      case "argmax": {
        const [values, argmax] = [input(work.input), hold(jit((x: np.Array) => np.argmax(x, work.axis)))];
        return () => argmax(values.ref);
      }
      case "embedding": {
        const [table, upstream] = [input(work.table), input(work.upstream)];
        const indices = hold(np.array(Int32Array.from(work.indices.values)));
        const gradient = hold(jit(grad((x: np.Array, at: np.Array, g: np.Array) => np.take(x, at, 0).mul(g).sum())));
        return () => gradient(table.ref, indices.ref, upstream.ref);
      }
      case "convolution": {
        const [image, filters] = [input({ ...work.image, shape: [1, ...work.image.shape] }), input(work.filters)];
        const convolve = hold(jit((x: np.Array, w: np.Array) => lax.conv(x, w, [1, 1], "VALID")));
        return () => convolve(image.ref, filters.ref);
      }
      case "softmax": {
        const [logits, softmax] = [input(work.logits), hold(jit((x: np.Array) => nn.softmax(x)))];
        return () => softmax(logits.ref);
      }
      case "forward": {
        const [network, inputs, apply] = [work.network.map(input), input(work.inputs), hold(jit(forward))];
        return () => apply(tree.ref(network), inputs.ref);
      }
      case "train":
      case "attention": {
        const [inputs, targets] = [input(work.inputs), input(work.targets)];
        const model = "heads" in work ? selfAttention(work.heads) : forward;
        const lossOf = (network: np.Array[], x: np.Array, y: np.Array) => np.square(model(network, x).sub(y)).mean();
        const step = hold(
          jit((state: Training, x: np.Array, y: np.Array, rate: np.Array) => {
            const [loss, gradients] = valueAndGrad(lossOf)(tree.ref(state.network), x, y);
            return { loss, next: adam(state, gradients, rate) };
          }),
        );
        training = [startTraining(work.network.map(array))];
        return () => {
          const { loss, next } = step(training[0]!, inputs.ref, targets.ref, work.learningRate * correction(++steps));
          training = [next];
          return loss;
        };
      }
      case "simulate": {
        const { market, paths } = work;
        const [byRule, byPolicy, policy] = [hold(ruleStep(market)), hold(policyStep(market)), work.policy?.map(input)];
        function next(state: State, step: number): State {
          if (!policy) return byRule(state, freshKey());
          const { state: after, ...seen } = byPolicy(tree.ref(policy), state, step / market.steps, freshKey());
          tree.dispose(seen);
          return after;
        }
        return async () => {
          let totals = np.zeros([2]);
          for (let done = 0; done < paths; done += PEER_CHUNK[backend]) {
            let state = start(market, PEER_CHUNK[backend]);
            // Work that is still pending holds all its memory, so each step is finished before the next.
            for (const step of range(market.steps)) state = await blockUntilReady(next(state, step));
            totals = totals.add(totalsOf(nn.relu(accountOf(state))));
          }
          return totals;
        };
      }
      case "a2c": {
        const { market, paths } = work;
        const [play, update] = [hold(policyStep(market)), hold(a2cUpdate(work))];
        training = [work.actor, work.critic].map((network) => startTraining(network.map(array)));
        return () => {
          let state = start(market, paths);
          const seen = range(market.steps).map((step) => {
            const { state: next, ...rest } = play(
              tree.ref(training[0]!.network),
              state,
              step / market.steps,
              freshKey(),
            );
            state = next;
            return rest;
          });
          const rewards = np.abs(accountOf(state));
          training = update(training, seen, rewards.ref, correction(++steps));
          return rewards.mean();
        };
      }
      case "simulate-tuned": {
        const { market, paths } = work;
        const [valuing, actor] = [tunedValuing(market, PEER_CHUNK[backend]), work.actor.map(input)];
        hold(valuing.step);
        return async () => {
          let total = np.zeros([]);
          for (let done = 0; done < paths; done += PEER_CHUNK[backend]) {
            let state = valuing.start();
            for (const step of range(market.steps)) {
              state = await blockUntilReady(valuing.step(tree.ref(actor), state, clockAt(market, step), freshKey()));
            }
            total = total.add(state.earned.ref.sum());
            tree.dispose(state);
          }
          return total.div(paths);
        };
      }
      case "a2c-tuned": {
        const { market, paths, settings } = work;
        const learner = tunedTraining(market, paths, settings);
        Object.values(learner).forEach(hold);
        training = [work.actor, work.critic].map((network) => startTraining(network.map(array)));
        return () => {
          let state = learner.start(freshKey());
          const seen = range(market.steps).map((step) => {
            const played = learner.step(tree.ref(training[0]!.network), state, clockAt(market, step), freshKey());
            state = played.next;
            return played.seen;
          });
          tree.dispose(state);
          const { next, score } = learner.update(training, seen, 1 - steps / settings.iterations, correction(++steps));
          training = next;
          return score;
        };
      }
    }
  }

  defaultDevice(backend);
  const compute = trace();
  let result = np.zeros([]);
  return {
    async run() {
      defaultDevice(backend);
      result.dispose();
      result = await compute();
      await blockUntilReady([result, training]);
      if (backend === "webgpu") await getWebGPUDevice().queue.onSubmittedWorkDone();
    },
    read: () => result.ref.data(),
    dispose() {
      tree.dispose(training);
      for (const value of [result, ...held]) value.dispose();
    },
  };
}

/** On WebGPU it takes its adapter from `navigator.gpu`. */
export async function open(backend: Backend): Promise<Library> {
  if (!(await init(backend)).includes(backend)) throw new Error(`jax-js could not start its ${backend} back end`);
  return { name: "jax-js", prepare: async (work) => prepare(work, backend) };
}
