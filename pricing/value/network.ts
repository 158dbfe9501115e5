// The value function V, for any market and contract. One network describes each asset, and a second turns the pooled
// descriptions into the weights of a third, small one over the contract's state. The first two see only the market, so
// one pass serves every state and every action that meet it. V is the largest of a few heads, since a value has a kink
// wherever the best choice changes.

import {
  concat,
  constant,
  type Random,
  range,
  stack,
  type Tensor,
  type Tensors,
  variable,
} from "../../engine/internals.ts";
import { initMlp, mlp } from "../../rl/mlp.ts";
import type { MarketState } from "../market/dynamics.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "../simulation/model.ts";
import { contractFeatures, marketFeatures, standardised } from "./features.ts";
import { ADJUSTMENTS, firstGuess, piecesOf } from "./first-guess.ts";
import { sizesOf } from "./sizes.ts";

/**
 * Takes a market on a date, and gives the value of any state in it: the value less `contract.payoff(state)`, for a
 * holder who does not exercise on that date. The states may fill other lanes, to which `spread` takes the market's.
 */
export type ValueFunction = (market: MarketState, step: Tensor) => ValuesInMarket;
type ValuesInMarket = (state: State, step: Tensor, spread?: (tensor: Tensor) => Tensor) => Tensor;

const WIDTHS = { identity: 2, asset: 16, market: 32, contract: 12 };

/** Smooth, like the value, and cheap. With an unbounded activation, fitting V to its own look-ahead diverged. */
const sigmoid = (x: Tensor): Tensor => x.div(x.mulAdd(x, 1).sqrt());
const dot = (weights: Tensor[], inputs: Tensor[], bias: Tensor): Tensor =>
  inputs.reduce((sum, input, i) => input.mulAdd(weights[i]!, sum), bias);
const rowsFrom = (table: Tensor, first: number, count: number): Tensor[] =>
  range(count).map((row) => table.gather(first + row));

/** Gives a record that holds the weights which `create` would make. */
type Weights = (create: (random: Random) => Tensors) => Tensors;

function valueWith(model: Model, scales: Tensors, weightsOf: Weights): ValueFunction {
  /** With no first guess: what an output of 1 adds, as a share of how far the earnings of a whole path vary. */
  const GAIN = 0.2;
  const { assets, contract, steps } = model;
  const pieces = piecesOf(model);
  const heads = pieces.length || 2;
  const isByAsset = ({ shape }: Tensor): boolean => assets > 1 && shape.length > 1;
  function network(name: string, input: Tensor, sizes: number[]): Tensor {
    return mlp(
      name,
      weightsOf((random) => initMlp(name, [input.shape[0]!, ...sizes], random)),
      input,
      sigmoid,
    );
  }
  const learned = (name: string, create: (random: Random) => Tensor): Tensor =>
    weightsOf((random) => ({ [name]: create(random) }))[name]!;

  return (market, step) => {
    const { shape } = market.spots;
    const today = { ...contract.start(shape[1]!), ...market };
    const sizes = sizesOf(model, market, step);
    // What the contract has for each asset is summed over them twice, with loadings from the first network.
    const ofContract = standardised(contractFeatures(model, today, step, sizes.reach), scales);
    const sums = 2 * ofContract.filter(isByAsset).length;
    const inputs = ofContract.length + sums / 2;

    // The networks have seen only one market, so their slopes by it mean nothing: to them a move in a volatility looks
    // like one in a spot. The Greeks take the first guess's slopes alone.
    const features = standardised(marketFeatures(model, market, step, sizes), scales).map((row) => row.stopGradient());
    const pool = [constant(0), ...features.filter((row) => !isByAsset(row))].map((row) =>
      row.broadcastTo([1, shape[1]!]),
    );
    /** For each asset: the weight of its description, its loadings, and how far each head favours it. */
    let scores = constant(0, [1 + sums + heads, ...shape]);
    if (assets > 1) {
      // Learned features for what else sets an asset apart, such as its correlations.
      const identities = learned("critic.identities", () => variable([WIDTHS.identity, assets, 1]));
      const rows = stack(
        [...features, ...rowsFrom(identities, 0, WIDTHS.identity)].map((row) => row.broadcastTo(shape)),
      );
      const descriptions = sigmoid(network("critic.asset", rows, [WIDTHS.asset]).mul(5));
      scores = network("critic.scores", descriptions, [scores.shape[0]!]);
      const attention = sizes.logRisks.div(sizes.temperature).add(scores.gather(0));
      pool.push(...[1, 0.3].map((sharpness) => descriptions.mul(attention.mul(sharpness).softmax(0)).sum(1)));
    }
    // The third network's weights: its hidden layer's, and then for each head a line, a curve and any adjustments.
    const ofLayer = WIDTHS.contract * (1 + inputs);
    const ofHead = 1 + inputs + WIDTHS.contract + (pieces.length > 0 ? ADJUSTMENTS : 0);
    const outputs = network("critic.market", concat(pool), [WIDTHS.market, WIDTHS.market, ofLayer + heads * ofHead]);
    const layer = outputs.slice(0, ofLayer).mulAdd(
      2,
      learned("critic.layer", (random) => random.normal([ofLayer, 1])),
    );
    const headOf = (head: number): Tensor => outputs.slice(ofLayer + head * ofHead, ofLayer + (head + 1) * ofHead);
    const guesses = pieces.map((piece, head) => {
      const adjustments = rowsFrom(headOf(head), ofHead - ADJUSTMENTS, ADJUSTMENTS);
      return firstGuess(model, piece, today, step, sizes, scores.gather(1 + sums + head), adjustments);
    });

    return (state, now, spread = (tensor) => tensor) => {
      const loadings = rowsFrom(scores, 1, sums).map((row) => spread(row.add(1 / Math.sqrt(assets))));
      const seen = standardised(contractFeatures(model, state, now, spread(sizes.reach)), scales).flatMap((row) =>
        isByAsset(row) ? loadings.splice(0, 2).map((loading) => row.mul(loading).sum(0)) : row.reshape([-1]),
      );
      const hidden = spread(layer);
      const units = range(WIDTHS.contract).map((unit) => {
        const [bias, ...weights] = rowsFrom(hidden, unit * (1 + inputs), 1 + inputs);
        return sigmoid(dot(weights, seen, bias!));
      });
      const values = range(heads).map((head) => {
        const [bias, ...weights] = rowsFrom(spread(headOf(head)), 0, ofHead);
        const line = dot(weights, seen, bias!);
        const curve = dot(weights.slice(inputs), units, line);
        const unit = scales["scales.earned"]!.gather(1).mul(GAIN * Math.sqrt(steps));
        return guesses[head]?.(state, { line, curve }, spread) ?? curve.mul(unit);
      });
      return values.reduce((best, value) => best.maximum(value));
    };
  };
}

/** `tensors` holds the weights, named `critic.…`, and the features' `scales.…`. */
export function networkValue(model: Model, tensors: Tensors): ValueFunction {
  return valueWith(model, tensors, () => tensors);
}

/** New weights. Tracing the function once gives their sizes. */
export function initValue(model: Model, scales: Tensors, random: Random): Tensors {
  const weights: Tensors = {};
  const value = valueWith(model, scales, (create) => Object.assign(weights, create(random)));
  value(model.market.start(1), constant(0, [], "uint32"));
  return weights;
}

/** About how many floating-point operations it takes to draw a market and describe it, and to value `states` in it. */
export function workOfValue({ assets, market }: Model, states = 1): number {
  return 10_000 + assets * (1000 + 2 * assets + 500 * (market.profile.subSteps - 1)) + states * (1000 + 50 * assets);
}
