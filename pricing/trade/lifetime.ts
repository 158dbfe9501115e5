// One contract on two days of its life.

import { SAME_DATE } from "./calendar.ts";
import { type Curve, integral, pillarOf, timesBefore } from "./curve.ts";
import type { Dates } from "./schedule.ts";
import { timeUntil } from "./shock.ts";
import type { AssetTerms, Terms } from "./trade.ts";

/** The years from the day of `then` to that of `now`, if both mature on the same date. */
export function timeBetween(then: Terms, now: Terms): number {
  return timeUntil(then.maturity, now.maturity);
}

/** Whether `now` is what is left of the dates `then`, once `elapsed` years have passed. */
export function areDatesLeft(then: Dates, now: Dates, elapsed: number): boolean {
  if (then === "continuous" || now === "continuous") return then === now;
  const left = then.map((time) => time - elapsed).filter((time) => time > -SAME_DATE);
  return left.length === now.length && left.every((time, i) => Math.abs(time - now[i]!) < SAME_DATE);
}

/**
 * The contract `then`, from its own day and spots, with the market of `now` for the time that is left. Whatever was a
 * curve stays one, even if its last bend has passed. A market that carries its volatilities in its state keeps those
 * of `then`.
 */
export function withMarketOf(then: Terms, now: Terms, carriesVolatilities: boolean): Terms {
  const elapsed = timeBetween(then, now);
  function join(past: number | Curve, coming: number | Curve, power: 1 | 2 = 1): [number, Curve?] {
    if (typeof past === "number" && typeof coming === "number") return [coming];
    const before = integral(past, { start: 0, end: elapsed }, power);
    const curve = [0, ...timesBefore(now.maturity, coming)].map((end) =>
      pillarOf(elapsed + end, before + integral(coming, { start: 0, end }, power), power),
    );
    return [curve.at(-1)!.value, curve];
  }
  const assets = then.assets.map((old, i): AssetTerms => {
    const asset = now.assets[i]!;
    const latest = carriesVolatilities || old.heston ? old : asset;
    const [volatility, volatilityCurve] = join(
      old.volatilityCurve ?? old.volatility,
      latest.volatilityCurve ?? latest.volatility,
      2,
    );
    const [dividendYield, yieldCurve] = join(
      old.yieldCurve ?? old.dividendYield,
      asset.yieldCurve ?? asset.dividendYield,
    );
    const curves = { ...(volatilityCurve && { volatilityCurve }), ...(yieldCurve && { yieldCurve }) };
    return { ...asset, spot: old.spot, volatility, dividendYield, ...curves };
  });
  const [rate, rateCurve] = join(then.rateCurve ?? then.rate, now.rateCurve ?? now.rate);
  const { correlation, strike, tradingCost } = now;
  return { ...then, assets, correlation, rate, ...(rateCurve && { rateCurve }), strike, tradingCost };
}
