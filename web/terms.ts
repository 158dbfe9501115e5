// The terms that set a trade apart from the plain passport option, for people. One that changes nothing is left out.

import { readTrade, type Terms, type Trade } from "../pricing/host.ts";
import { assetNames, formatCount, formatPosition } from "./format.ts";

function describeExercise({ dates, exerciseDates }: Terms): string | false {
  if (exerciseDates === "continuous") return "exercise at any time";
  if (exerciseDates.length === 0) return false;
  const isAmerican = dates !== "continuous" && exerciseDates.length === dates.length;
  return `early exercise on ${isAmerican ? "every trading date" : formatCount(exerciseDates.length, "date", "dates")}`;
}

function describeCurves({ assets, rateCurve }: Terms): string | false {
  const curves = [
    assets.some((asset) => asset.volatilityCurve && Array.isArray(asset.quoted.volatility)) && "volatility",
    assets.some((asset) => asset.yieldCurve && Array.isArray(asset.quoted.dividendYield)) && "dividend yield",
    rateCurve && "rate",
  ].filter(Boolean);
  return curves.length > 0 && `${curves.length > 1 ? "curves" : "a curve"} for ${curves.join(", ")}`;
}

/** Empty for a plain trade. */
export function describeTerms(trade: Trade): string {
  const terms = readTrade(trade);
  const { holding, tradingCost, maxSwitches, position, startingPosition } = terms;
  const start = !position && formatPosition(startingPosition, assetNames(terms));
  const dividends = terms.assets
    .flatMap(({ quoted }) => quoted.dividends ?? [])
    .filter(({ time }) => time <= terms.maturity);
  const parts = [
    holding === "simultaneous" && "simultaneous limits",
    describeExercise(terms),
    tradingCost > 0 && `a trading cost of ${Number((100 * tradingCost).toPrecision(6))}%`,
    maxSwitches < Infinity && `${formatCount(maxSwitches, "switch", "switches")} left`,
    start && `starting from ${start}`,
    describeCurves(terms),
    dividends.length > 0 && formatCount(dividends.length, "dividend", "dividends"),
    terms.clock && "variance on business days",
    terms.assets.some(({ heston }) => heston) && "Heston volatility",
  ];
  return parts.filter(Boolean).join("; ");
}
