// The file that "Save the result" writes, and the inputs that it restores.

import { DEFAULT_SETTINGS, type Inputs } from "../address.ts";
import { type Entries, entriesOf, formatJson } from "../json.ts";
import type { Pricing, PricingRequest } from "../worker/pricing.ts";

export function savedResult({ trade, settings }: PricingRequest, { exact, simulated }: Pricing): Entries {
  return { trade, settings, result: exact ?? simulated, ...(exact && { learned: simulated }) };
}

export function inputsOfSaved(saved: Entries): Pick<Inputs, "trade" | "settings"> {
  const given = entriesOf(saved.settings);
  const settings = Object.entries(DEFAULT_SETTINGS).map(([name, fallback]) => [name, given[name] ?? fallback]);
  return { trade: formatJson(saved.trade), settings: Object.fromEntries(settings) };
}
