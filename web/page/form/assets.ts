// Changing a trade's list of assets, together with everything else that has an entry for each.

import type { Market } from "../../../pricing/host.ts";
import { printable } from "../../format.ts";
import { type Entries, entriesOf, listOf } from "../json.ts";

export const DEFAULT_LIMITS = [-1, 1];

export const isByAsset = (limits: unknown): boolean => Array.isArray(listOf(limits)[0]);

const assetsOf = (trade: unknown): unknown[] => listOf(entriesOf(entriesOf(trade).market).assets);

export function namesOf(trade: unknown): string[] {
  const names = assetsOf(trade).map((asset) => entriesOf(asset).name);
  return names.map((name, i) => (typeof name === "string" && name ? printable(name) : `Asset ${i + 1}`));
}

/** Such as "spot 61.77, volatility 0.2182". A curve, or a value that is not yet a number, is left out. */
export function describeAsset(asset: unknown): string {
  const { spot, volatility, dividendYield, heston } = entriesOf(asset);
  const { meanReversion, longRunVolatility, volOfVol, correlation } = entriesOf(heston);
  const model = { κ: meanReversion, "√θ": longRunVolatility, ξ: volOfVol, ρ: correlation };
  const facts = [
    typeof spot === "number" && `spot ${spot}`,
    typeof volatility === "number" && `volatility ${Number(volatility.toPrecision(4))}`,
    typeof dividendYield === "number" && dividendYield !== 0 && `yield ${dividendYield}`,
    ...Object.entries(model).map(([name, value]) => typeof value === "number" && `${name} ${value}`),
  ];
  return facts.filter(Boolean).join(", ");
}

/** `origins` has each asset's index before the change, or −1 if it is new. */
function withAssets(trade: unknown, assets: unknown[], origins: number[]): { market: Entries; contract: Entries } {
  const market: Entries = { ...entriesOf(entriesOf(trade).market), assets };
  const contract = { ...entriesOf(entriesOf(trade).contract) };
  const moved = (list: unknown, blank: unknown): unknown[] => origins.map((origin) => listOf(list)[origin] ?? blank);
  if (Array.isArray(market.correlation)) {
    market.correlation = moved(market.correlation, []).map((row, i) => moved(row, 0).with(i, 1));
  }
  if (isByAsset(contract.limits)) contract.limits = moved(contract.limits, DEFAULT_LIMITS);
  if (Array.isArray(contract.position)) contract.position = moved(contract.position, 0);
  return { ...entriesOf(trade), market, contract };
}

export function withNewAsset(trade: unknown): Entries {
  const assets = assetsOf(trade);
  return withAssets(trade, [...assets, { spot: 100, volatility: 0.3 }], [...assets.keys(), -1]);
}

export function withoutAsset(trade: unknown, index: number): Entries {
  const assets = assetsOf(trade);
  return withAssets(trade, assets.toSpliced(index, 1), [...assets.keys()].toSpliced(index, 1));
}

/**
 * The trade on a market that was estimated from prices. An asset keeps its yield, model, limits and position if it has
 * the same name, or had no name and is in the same place. `notes` say what was lost with the others.
 */
export function withEstimate(trade: unknown, estimate: Market): { trade: Entries; notes: string[] } {
  const before = assetsOf(trade).map(entriesOf);
  const origins = estimate.assets.map(({ name }, i) => {
    const named = before.findIndex((asset) => asset.name === name);
    return named < 0 && before[i] && !before[i].name ? i : named;
  });
  const assets = estimate.assets.map((asset, i) => ({ ...before[origins[i]!], ...asset }));
  const changed = withAssets(trade, assets, origins);
  const dropped = namesOf(trade).filter((_, i) => !origins.includes(i));
  const added = estimate.assets.flatMap(({ name }, i) => (origins[i]! < 0 ? [name] : []));
  const hasOwnTerms = isByAsset(changed.contract.limits) || Array.isArray(changed.contract.position);
  const notes = [
    dropped.length > 0 && `Removed the assets that the history lacks: ${dropped.join(", ")}.`,
    added.length > 0 && hasOwnTerms && `Check the limits and the position of ${added.join(", ")}.`,
  ];
  return {
    trade: { ...changed, market: { ...changed.market, ...estimate, assets } },
    notes: notes.flatMap((note) => note || []),
  };
}
