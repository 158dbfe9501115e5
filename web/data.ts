// What the figures show, as plain data. `measure` makes it, `figures` draws it, and a report saves it as JSON.
// Money is discounted to today, and an account is given less the strike.

import type { Comparison, Trade } from "../pricing/index.ts";

export interface CurvePoint {
  /** Of the training. */
  fraction: number;
  /** The policy's value, always on the same few thousand paths. */
  price: number;
  standardError: number;
  /** How far the policy's value is below the exact price, by the grid's action values. */
  shortfall?: { mean: number; standardError: number };
}

export interface Curve {
  method: string;
  points: CurvePoint[];
}

export interface AccountPaths {
  method: string;
  /** The trading dates shown, and then maturity. */
  times: number[];
  /** [times][paths]. It is null once the holder has exercised. */
  accounts: (number | null)[][];
  /** A layer is an action's probability; or, where a choice is more than one of the limits, an asset's units. */
  shows: "probability" | "units";
  /** What colours the paths, each [dates][paths]. It is null from the date of exercise. */
  layers: { label: string; values: (number | null)[][]; range: [number, number] }[];
  /** Of many assets, only those held most have layers. */
  assetsLeftOut: number;
  /** The least and the most that any layer can be. */
  range: [number, number];
}

export interface Histogram {
  mean: number;
  /** 95%, by Student's t. */
  interval: [number, number];
  /** The share of paths in each bin. A payoff of exactly 0 is in none. */
  shares: number[];
  /** The share of paths at exactly 0. */
  zero: number;
}

export interface Distribution {
  paths: number;
  /** Bin i runs from `start` + i·`width`. */
  start: number;
  width: number;
  /** `exercised` is the share of paths that end early, if the trade allows that. */
  strategies: (Histogram & { method: string; exercised?: number })[];
}

export interface Axis {
  label: string;
  values: number[];
}

/** Prices today, over two of today's inputs. Every table is [y][x]. */
export interface Surfaces {
  x: Axis;
  y: Axis;
  /** At each node. */
  paths: number;
  policies: { method: string; simulated: number[][]; standardErrors: number[][]; critic?: number[][] }[];
}

/** The action taken in each of a plane of states. Every table is [y][x]. */
export interface StrategyMap {
  /** In years. */
  maturity: number;
  x: Axis;
  y: Axis;
  /** In years. Where this is given, `x` is an asset's spot and evenly spaced in its logarithm; otherwise `x` is time. */
  time?: number;
  /** The name of each action. */
  actions: string[];
  /** How many of them hold limits. These come first, lower before upper; then positions that are kept; then exercise. */
  limits: number;
  /** What else the map takes as given or leaves out, in sentences. */
  notes: string[];
  /** The grid's actions. */
  optimum?: number[][];
  /** `costs` is the value that a choice gives up against the best one, by the grid. */
  policies: { method: string; actions: number[][]; costs?: number[][] }[];
}

/** One trade, compared and drawn. */
export interface Study {
  title: string;
  trade: Trade;
  /** Those that set it apart from the plain contract, in words. */
  terms: string;
  comparison: Comparison;
  /** How to read the figures, and why any is left out, in sentences. */
  notes: string[];
  curves: Curve[];
  /** Of the policies that choose among actions. */
  paths: AccountPaths[];
  hedging: { before: AccountPaths; after: AccountPaths }[];
  account: Distribution;
  payoff: Distribution;
  map?: StrategyMap;
  surfaces?: Surfaces;
}

/** The losses of `pg` between two actions, of which the first is labelled best. */
export interface Losses {
  /** That the policy gives to the first action. */
  probabilities: number[];
  totalVariation: number[];
  kullbackLeibler: number[];
}

/** REINFORCE's gradient in one bias of the last layer, from one path at a time. */
export interface GradientNoise {
  steps: number;
  samples: number[];
  variance: number;
  standardError: number;
}

export interface Report {
  title: string;
  /** Sentences to read before the figures. */
  notes: string[];
  version: string;
  seconds: number;
  studies: Study[];
  losses?: Losses;
  gradientNoise?: GradientNoise[];
}
