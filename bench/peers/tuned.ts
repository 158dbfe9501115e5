// Preset `tuned` on two assets, written once for both peers over the few operations that each supplies. Every quantity
// is a vector of its own, one entry a path, and money is in units of the larger spot × volatility.

import { range } from "../../engine/shape.ts";
import { type Market, stepLaw, type TunedSettings } from "../work.ts";

type Unary = "abs" | "log" | "exp" | "sqrt" | "erfc" | "logSoftmax" | "stopGradient";
type Binary = "add" | "sub" | "mul" | "div" | "minimum" | "maximum";

/** A library's operations on its arrays `T`. None uses up its operands. `logSoftmax` is along each row. */
export type Operations<T> = Record<Unary, (x: T) => T> &
  Record<Binary, (x: T | number, y: T | number) => T> & {
    /** 1 where x > `level`, and otherwise 0. */
    above: (x: T, level: number) => T;
    /** [rows, columns], from vectors and scalars. */
    columns: (columns: (T | number)[], rows: number) => T;
    concat: (parts: T[]) => T;
    split: (x: T, parts: number) => T[];
    reshape: (x: T, shape: number[]) => T;
    mean: (x: T, axis?: number) => T;
    oneHot: (indices: T, count: number) => T;
  };

/** Rows of inputs to rows of outputs. */
export type Apply<T> = (inputs: T) => T;

/** `baseline` is the time value of the best position to keep until maturity. Only training has it. */
export type State<T> = { account: T; spots: T[]; baseline?: T };

/** What depends on the step alone: numbers, or scalars where one compiled step serves every date. */
export type Clock<Scalar> = { rootLeft: Scalar; features: Scalar[]; deviations: Scalar[]; nextDeviations: Scalar[] };

/** One step of a batch of episodes. `features` has a row for each asset of each path. */
export type Seen<T> = { features: T; scale: T; action: T; reward: T };

const FEATURES = 7;
/** Action `2·asset + side` is short in that asset if `side` is 0, else long; the reverse while the account is below 0. */
const ACTIONS = 4;

export const unitOf = ({ spots, volatilities }: Market): number =>
  Math.max(...spots.map((spot, i) => spot * volatilities[i]!));

export function clockAt({ volatilities, steps }: Market, step: number): Clock<number> {
  const deviationsAt = (date: number) => volatilities.map((sigma) => sigma * Math.sqrt(1 - date / steps) + 1e-9);
  const squash = (x: number) => x / (Math.abs(x) + 1);
  const [rootLeft, deviations] = [Math.sqrt(1 - step / steps), deviationsAt(step)];
  const features = [
    2 * rootLeft - 1,
    2 / Math.sqrt(steps - step) - 1,
    ...deviations.flatMap((own, i) => [squash(2 * own), squash(4 * (own - deviations[1 - i]!))]),
  ];
  return { rootLeft, features, deviations, nextDeviations: deviationsAt(step + 1) };
}

export function tunedPreset<T>(operations: Operations<T>, market: Market, paths: number) {
  const { abs, log, exp, sqrt, erfc, logSoftmax, stopGradient, add, sub, mul, div, minimum, maximum } = operations;
  const { above, columns, concat, split, reshape, mean, oneHot } = operations;
  const law = stepLaw(market);
  type Now = Clock<T | number>;

  /** E[(account + held·(M − 1))⁺] − account⁺, by Black's formula, for a lognormal M with mean 1. */
  function timeValue(account: T, held: T, deviation: T | number): T {
    const strike = maximum(sub(1, div(account, held)), 1e-20);
    const middle = div(abs(log(strike)), mul(deviation, Math.SQRT2));
    const half = mul(deviation, Math.SQRT1_2 / 2);
    const [near, far] = [erfc(sub(middle, half)), erfc(add(middle, half))];
    return mul(mul(abs(held), 0.5), sub(mul(minimum(strike, 1), near), mul(maximum(strike, 1), far)));
  }

  function baselineOf({ account, spots }: State<T>, deviations: Now["deviations"]): T {
    const values = spots.flatMap((spot, i) => [mul(spot, -1), spot].map((x) => timeValue(account, x, deviations[i]!)));
    return values.reduce((best, value) => maximum(best, value));
  }

  function observe({ account, spots }: State<T>, now: Now): Pick<Seen<T>, "features" | "scale"> {
    const risks = spots.map((spot, i) => mul(spot, market.volatilities[i]!));
    const largest = maximum(risks[0]!, risks[1]!);
    const [scale, size] = [mul(largest, now.rootLeft), abs(account)];
    const reaches = [scale, div(largest, Math.sqrt(market.steps))];
    const distances = reaches.map((reach) => sub(mul(div(size, add(size, reach)), 4), 1.5));
    const lead = mul(div(sub(risks[0]!, risks[1]!), largest), 8);
    const margin = mul(div(lead, add(abs(lead), 1)), 2);
    const [left, share, ...byAsset] = now.features;
    const both = [margin, mul(margin, -1)].flatMap((own, i) => [
      left!,
      share!,
      ...distances,
      byAsset[2 * i]!,
      own,
      byAsset[2 * i + 1]!,
    ]);
    return { features: reshape(columns(both, paths), [2 * paths, FEATURES]), scale };
  }

  /** Holds the position `action`, and gives the next state and the earnings for any shocks to the log-spots. */
  function hold({ account, spots }: State<T>, action: T, now: Now) {
    const inSecond = above(action, 1.5);
    const chosen = ([first, second]: (T | number)[]) => add(mul(inSecond, sub(second!, first!)), first!);
    const side = sub(mul(sub(action, mul(inSecond, 2)), 2), 1);
    const held = mul(mul(side, sub(1, mul(above(mul(account, -1), 0), 2))), chosen(spots));
    const [before, nextDeviation] = [timeValue(account, held, chosen(now.deviations)), chosen(now.nextDeviations)];
    return (shocks: T[]) => {
      const growths = shocks.map((shock, i) => exp(sub(shock, law.deviations[i]! ** 2 / 2)));
      const grown = mul(held, chosen(growths));
      const next = { account: add(account, sub(grown, held)), spots: spots.map((spot, i) => mul(spot, growths[i]!)) };
      return { next, earned: sub(before, timeValue(next.account, grown, nextDeviation)) };
    };
  }

  const total = (terms: T[]): T => terms.reduce((sum, term) => add(sum, term));
  const shocksOf = (normals: T[]): T[] =>
    law.loadings.map((row, i) => range(i + 1).map((j) => mul(normals[j]!, row[j]!))).map(total);
  const logitsOf = (actor: Apply<T>, features: T): T => reshape(actor(features), [-1, ACTIONS]);

  return {
    /** One step of valuing a policy. `choose` turns rows of logits into actions, as floats. */
    value(state: State<T>, now: Now, actor: Apply<T>, choose: Apply<T>, normals: T[]) {
      return hold(state, choose(logitsOf(actor, observe(state, now).features)), now)(shocksOf(normals));
    },

    /** One step of an episode. Its reward is the mean over the shocks and their opposites. */
    play(state: State<T>, now: Now, actor: Apply<T>, choose: Apply<T>, normals: T[]) {
      const observation = observe(state, now);
      const action = choose(logitsOf(actor, observation.features));
      const [move, shocks] = [hold(state, action, now), shocksOf(normals)];
      const [actual, opposite] = [shocks, shocks.map((shock) => mul(shock, -1))].map(move).map(({ next, earned }) => {
        const baseline = baselineOf(next, now.nextDeviations);
        return { next: { ...next, baseline }, worth: add(earned, baseline) };
      });
      const reward = sub(mul(add(actual!.worth, opposite!.worth), 0.5), state.baseline!);
      return { next: actual!.next, seen: { ...observation, action, reward } };
    },

    withBaseline: (state: State<T>) => ({ ...state, baseline: baselineOf(state, clockAt(market, 0).deviations) }),

    /** The mean reward of an episode. */
    score: (seen: Seen<T>[]): T => mean(total(seen.map(({ reward }) => reward))),

    /** What both networks descend. `fade` falls from 1 to 0 as training goes on. */
    loss(seen: Seen<T>[], actor: Apply<T>, critic: Apply<T>, settings: TunedSettings, fade: T | number): T {
      const all = (name: keyof Seen<T>): T => concat(seen.map((step) => step[name]));
      const [features, scale] = [all("features"), all("scale")];
      const opinion = mean(reshape(critic(features), [-1, 2]), 1);
      const values = split(mul(stopGradient(opinion), scale), market.steps);
      const byStep: T[] = [];
      let ahead: T | number = 0;
      for (const step of range(market.steps).toReversed()) {
        byStep[step] = sub(add(seen[step]!.reward, ahead), values[step]!);
        ahead = add(mul(byStep[step], settings.lambda), values[step]!);
      }
      const advantage = div(concat(byStep), scale);
      const signal = div(advantage, sqrt(mean(mul(advantage, advantage))));
      const error = sub(opinion, add(stopGradient(opinion), advantage));

      const logPolicy = logSoftmax(logitsOf(actor, features));
      const exploring = mul(sub(settings.barrier / ACTIONS, mul(exp(logPolicy), settings.entropy)), fade);
      const weights = add(exploring, mul(oneHot(all("action"), ACTIONS), reshape(signal, [-1, 1])));
      return sub(mean(mul(error, error)), mul(mean(mul(logPolicy, weights)), ACTIONS));
    },
  };
}
