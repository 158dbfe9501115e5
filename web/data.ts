// What the figures show, as plain data. `measure` makes it, `figures` draws it, and a report saves it as JSON.
// Money is discounted to today. An account is given as a surplus, which is the account less the strike, and an
// `AccountScale` turns it back.

import type { Comparison, Trade } from "../pricing/index.ts";

/** The account that a surplus stands for is `strike` + `perSurplus`·surplus. */
export interface AccountScale {
  strike: number;
  perSurplus: number;
  /** Whether that account, and `strike`, are discounted to today. An account that earns no interest is not. */
  isDiscounted: boolean;
}

export interface CurvePoint {
  /** Of the training. */
  fraction: number;
  /** The policy's value, always on the same few thousand paths. */
  price: number;
  standardError: number;
  /** The least difference in value that the grid can tell. */
  leastCost: number;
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
  /** Where `y` is the surplus. */
  accountScale?: AccountScale;
  /** At each node. */
  paths: number;
  policies: { method: string; simulated: number[][]; standardErrors: number[][]; critic?: number[][] }[];
}

/** What a holder does on a trading date. Where a switch is free, every position counts as kept. */
export const DECISIONS = { keep: 0, switch: 1, exercise: 2 } as const;

/** One of `DECISIONS` for each date and surplus, at today's spots. Every table is [surpluses][dates]. */
export interface Regions {
  /** In years: each date, and where its column ends. */
  dates: [number, number][];
  surpluses: number[];
  holders: {
    /** Under a cost or a cap: what the holder comes to the date with, in words. */
    past?: string;
    optimum?: number[][];
    policies: { method: string; decisions: number[][] }[];
  }[];
}

/** The action taken in each of a plane of states. Every table is [y][x]. */
export interface StrategyMap {
  /** In years. */
  maturity: number;
  x: Axis;
  /** The surplus. */
  y: Axis;
  accountScale: AccountScale;
  /** The least difference in value that the grid can tell. */
  leastCost: number;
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
  /** What the best action gains over the worst position, by the grid. */
  stakes?: number[][];
  /** `costs` is the value that a choice gives up against the best one, by the grid. */
  policies: { method: string; actions: number[][]; costs?: number[][] }[];
  /** With early exercise, on its dates. */
  exercise?: Regions;
  /** Under a cost or a cap. */
  switching?: Regions;
}

/** One trade, compared and drawn. */
export interface Study {
  title: string;
  trade: Trade;
  /** Those that set it apart from the plain contract, in words. */
  terms: string;
  accountScale: AccountScale;
  /** The numbers that its figures have in the paper. */
  inPaper?: Partial<Record<"paths" | "hedging" | "distributions" | "surfaces", string>>;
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
