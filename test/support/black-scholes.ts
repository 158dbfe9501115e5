import { normalCdf } from "../../engine/normal.ts";

/** A call's price and its two first-order Greeks. */
export function blackScholesCall(spot, strike, volatility, maturity, rate = 0) {
  const deviation = volatility * Math.sqrt(maturity);
  const discounted = strike * Math.exp(-rate * maturity);
  const d1 = Math.log(spot / discounted) / deviation + deviation / 2;
  return {
    price: spot * normalCdf(d1) - discounted * normalCdf(d1 - deviation),
    delta: normalCdf(d1),
    vega: spot * Math.sqrt(maturity / (2 * Math.PI)) * Math.exp((-d1 * d1) / 2),
  };
}
