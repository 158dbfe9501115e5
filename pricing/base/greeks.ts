/** The price's derivatives, without their errors. */
export interface GreekValues {
  delta: number[];
  /** Per unit of volatility. A curve's pillars all move together. */
  vega: number[];
  account: number;
  /** The units of each asset that the seller holds over the coming period, if the holder holds `position`. */
  hedge: number[];
}

/** With `greeks: "all"`. Today's position is fixed in each. */
export interface FurtherGreeks {
  /** [assets][assets]: the slope of each delta by each spot, with the account fixed. */
  gamma: number[][];
  /** The slope of each hedge by each spot, with the account moving with the position. */
  hedgeGamma: number[][];
  /** Per year, as today moves towards fixed trading dates. */
  theta: number;
  /** Per unit of a parallel shift in the rates. */
  rho: number;
  /** [assets][assets]: per unit of one pair's correlation. */
  correlation: number[][];
  /** For each asset, per unit of each pillar after today. A single volatility is one pillar. */
  vegaByPillar: number[][];
}

/** Another position for today. `difference` is its value less that of the best. */
export interface Alternative {
  position: number[];
  difference: number;
  standardError: number;
}
