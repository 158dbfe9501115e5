/** The price's derivatives, without their errors. */
export interface GreekValues {
  delta: number[];
  /** Per unit of volatility. A curve's pillars all move together. */
  vega: number[];
  account: number;
  /** The units of each asset that the seller holds over the coming period, if the holder holds `position`. */
  hedge: number[];
}
