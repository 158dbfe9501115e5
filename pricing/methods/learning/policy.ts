// A learned policy as plain data, and as a file.

import { mapValues, under } from "../../../engine/internals.ts";
import { type ParsedFile, parseFile, writeFile, WRITTEN_TYPES } from "../../../engine/tensor-file.ts";
import type { Checkpoint } from "../../../rl/index.ts";
import { unmetRule } from "../../../rl/settings.ts";
import { checksumOf } from "../../base/checksum.ts";
import { describe, InputError, mismatch, readChoice, readFields, readList, readNumber } from "../../base/input.ts";
import { LIMITS } from "../../base/limits.ts";
import { VERSION } from "../../base/version.ts";
import { EARLIER_FEATURES, earlierObserver, migratePolicy } from "../../migrations/policy.ts";
import { readTrade, type Terms, type Trade } from "../../trade/trade.ts";
import type { Features } from "../../simulation/view.ts";
import type { Observer } from "../../value/observer.ts";
import {
  HYPER_PARAMETER_RULES,
  type HyperParameters,
  LEARNING_METHODS,
  type LearningMethod,
  type Preset,
  PRESETS,
} from "./hyper-parameters.ts";
import { hyperParametersOf } from "./presets.ts";

const FORMAT = "passport-options-policy";
const FORMAT_VERSION = 4;
/** Each is off where a file lacks it. */
const OPTIONAL_SETTINGS: string[] = ["lookAhead", "rewards", "scatter", "mostIterations"];

export const CUSTOM_PARTS = ["market", "payoff", "contract", "features"] as const;

export interface Policy extends Checkpoint {
  method: LearningMethod;
  preset: Preset;
  seed: number;
  /** The trade that it was trained on. */
  trade: Trade;
  /** Every hyper-parameter of its method. Custom features are listed in `custom` instead. */
  settings: Partial<Omit<HyperParameters, "features">> & { features?: string };
  /** The functions that the user brought. A file cannot hold them, so they must be given again. */
  custom: (typeof CUSTOM_PARTS)[number][];
  /** Where training ends, or its present round. Until it has ended, the tensors include the optimiser's. */
  iterations: number;
}

/** What is kept once training is finished: the networks, and the scales of their features. */
export function networksOf<Value>(tensors: Record<string, Value>): Record<string, Value> {
  return { ...under("actor", tensors), ...under("critic", tensors), ...under("scales", tensors) };
}

/** A checkpoint has the optimiser's state. A policy from a report of progress does not. */
export function hasOptimiser({ tensors }: Policy): boolean {
  return Object.keys(tensors).length > Object.keys(networksOf(tensors)).length;
}

/** A checkpoint from the end of a round is not finished: whether another follows is still to be decided. */
export function isFinished(policy: Policy): boolean {
  return policy.iteration >= policy.iterations && !hasOptimiser(policy);
}

export function hasScales({ tensors }: Pick<Policy, "tensors">): boolean {
  return "scales.earned" in tensors;
}

/** What a policy sees if it has no scales, and needs more than the raw state. */
export function earlierObserverOf(
  policy: Pick<Policy, "tensors">,
  features: string | Features,
  trainedOn: Terms,
): Observer | undefined {
  if (hasScales(policy) || features === "raw") return undefined;
  return earlierObserver(features, trainedOn);
}

/** The bytes of a safetensors file. */
export function savePolicy(policy: Policy): Uint8Array {
  const { method, preset, seed, trade, custom, iteration, iterations, tensors } = policy;
  const { features = "custom", ...settings } = policy.settings;
  const metadata = {
    format: FORMAT,
    formatVersion: String(FORMAT_VERSION),
    writtenBy: VERSION,
    method,
    preset,
    features,
    ...mapValues<unknown, string>({ seed, trade, settings, custom, iteration, iterations }, (value) =>
      JSON.stringify(value),
    ),
  };
  return writeFile(tensors, { ...metadata, checksum: checksumOf(tensors, metadata) });
}

function readSettings(value: unknown, features: unknown, method: LearningMethod): Policy["settings"] {
  const names = hyperParametersOf(method).filter((name) => name !== "features" || features !== "custom");
  const settings = { ...readFields(value, "settings", names), ...(features !== "custom" && { features }) };
  for (const name of names.filter((name) => name in settings || !OPTIONAL_SETTINGS.includes(name))) {
    const wanted = unmetRule(HYPER_PARAMETER_RULES[name], settings[name]);
    if (wanted && !(name === "features" && EARLIER_FEATURES.includes(features as never)))
      throw mismatch(`settings.${name}`, wanted, settings[name]);
  }
  return settings as Policy["settings"];
}

function readMetadata(metadata: Record<string, string>): Omit<Policy, "tensors"> {
  const parse = (field: string): unknown => {
    try {
      return JSON.parse(metadata[field]!);
    } catch {
      throw mismatch(field, "JSON", metadata[field]);
    }
  };
  const count = (field: string, max: number = LIMITS.count): number =>
    readNumber(parse(field), field, { min: 0, max, integer: true });
  const method = readChoice(metadata.method, "method", LEARNING_METHODS);
  const trade = parse("trade");
  readTrade(trade);
  const custom = readList(parse("custom"), "custom", 0, CUSTOM_PARTS.length).map((part) =>
    readChoice(part, "custom", CUSTOM_PARTS),
  );
  return {
    method,
    preset: readChoice(metadata.preset, "preset", PRESETS),
    seed: count("seed"),
    trade: trade as Trade,
    settings: readSettings(parse("settings"), custom.includes("features") ? "custom" : metadata.features, method),
    custom,
    iteration: count("iteration", count("iterations")),
    iterations: count("iterations"),
  };
}

export const refuse = (problem: string): InputError => new InputError(problem, "policy");

function readFile(bytes: Uint8Array): ParsedFile {
  try {
    return parseFile(bytes);
  } catch (error) {
    throw error instanceof RangeError ? refuse(error.message.replace(/^The file /, "")) : error;
  }
}

/** Reads what `savePolicy` wrote. Throws an `InputError` that names the cause if the bytes are anything else. */
export function loadPolicy(bytes: Uint8Array): Policy {
  if (!(bytes instanceof Uint8Array)) throw mismatch("policy", "the bytes of a policy file", bytes);
  const { metadata, tensors: stored } = migratePolicy(readFile(bytes));
  const { format, formatVersion, checksum } = metadata;
  if (format !== FORMAT) throw refuse("is a safetensors file, but holds no passport policy");
  if (Number(formatVersion) > FORMAT_VERSION) {
    throw refuse(
      `has format version ${describe(formatVersion)}, and this release reads up to ${FORMAT_VERSION}: upgrade it`,
    );
  }
  const tensors = mapValues(stored, ({ dtype, shape, values }, name) => {
    if (dtype === "F32" || dtype === "F64") return { shape, values: new WRITTEN_TYPES[dtype]!(values.buffer) };
    throw refuse(`is damaged: the entry for tensor ${describe(name)} is not valid`);
  });
  if (checksum !== checksumOf(tensors, metadata)) {
    throw refuse("is damaged: its weights or settings do not match their checksum");
  }
  try {
    return { ...readMetadata(metadata), tensors };
  } catch (error) {
    throw error instanceof InputError ? refuse(`is damaged: ${error.message}`) : error;
  }
}
