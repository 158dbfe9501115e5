// The options of pricing that the page offers.

import { InputError, PRICE_CHECKS, type PriceOptions, readOptions } from "../../../pricing/host.ts";
import { change, inputs } from "../inputs.ts";
import { type Entries, entriesOf } from "../json.ts";
import { BACKEND_FIELD } from "../machine.ts";
import { box, menu } from "./controls.ts";
import type { Field } from "./field.ts";
import { Slot } from "./slot.ts";
import { asFraction, asNumber } from "./text.ts";
import { currentTrade } from "./trade.ts";

// prettier-ignore
export const SETTINGS_FIELDS: Field[] = [
  { key: "method", label: "Method",
    control: menu([
      ["auto", "Automatic"], ["a2c", "a2c: actor-critic"], ["pg", "pg: backward in time"], ["reinforce", "reinforce: no critic"],
    ]),
    help: "Automatic is exact where it can be. Choose a learner to watch it train." },
  { key: "greeks", label: "Greeks",
    control: menu([[true, "Hedge, delta and vega"], ["all", "Also gamma, theta and rho"], [false, "None"]]),
    help: "The seller's hedge, and the price's sensitivities." },
  { key: "upperBound", label: "Upper bound", control: menu([[true, "Yes"], [false, "No"]]),
    help: "A learned price is a lower bound. This adds the bracket's other end." },
  { key: "width", label: "Narrow it to", control: box(asFraction, "automatic"),
    help: "Works on for up to a minute, until the bracket is this share of the price: 0.001 or 0.1%." },
  { key: "iterations", label: "Iterations", control: box(asNumber, "automatic"),
    help: "How long a2c or reinforce trains." },
  { key: "paths", label: "Paths", control: box(asNumber, "automatic"),
    help: "How many are simulated. Four times as many halve the error." },
  { key: "seed", label: "Seed", control: box(asNumber, "1"),
    help: "Of the random numbers." },
  BACKEND_FIELD,
];

export function settingsProblem(): InputError | undefined {
  const { method, iterations } = inputs.settings;
  try {
    readOptions(inputs.settings as PriceOptions, PRICE_CHECKS);
  } catch (error) {
    return error as InputError;
  }
  const isContinuous = entriesOf(entriesOf(currentTrade().value).contract).steps === "continuous";
  if (isContinuous && method !== "auto") return new InputError("must be Automatic for continuous trading", "method");
  return method === "pg" && iterations !== undefined ? new InputError("must be blank for pg", "iterations") : undefined;
}

export function settingsSlot(problem?: InputError): Slot {
  return new Slot({ names: [], problem }, "", inputs.settings, (settings) => change({ settings: settings as Entries }));
}
