// The options that every method shares.

import type { Device, DeviceOptions } from "../../engine/index.ts";
import type { MarketModel } from "../market/model.ts";
import type { ContractModel, Payoff } from "../contract/custom.ts";

export const DEFAULT_SEED = 1;

export interface StageProgress {
  stage: "grid" | "training" | "choosing" | "simulating" | "greeks" | "revaluing" | "fitting" | "bounding";
  /** The method at work. */
  method: string;
  /** Of this stage, from 0 to 1. */
  fraction: number;
  /** The estimate so far. In training it is the value of the policy as it stands, on a few thousand paths. */
  price?: number;
  standardError?: number;
  /** After each round of the solver: the bracket's width so far, as a share of the price. */
  width?: number;
}

export interface JobOptions extends Pick<DeviceOptions, "backend" | "threads" | "strict" | "gpuDevice"> {
  /** An open device to use in place of a new one. It keeps compiled programs between calls, and stays the caller's. */
  device?: Device;
  seed?: number;
  /** Simulate exactly this many paths; with `tolerance`, at most this many. */
  paths?: number;
  /** The standard error to reach, relative to the price. */
  tolerance?: number;
  /** False averages the payoff itself. */
  varianceReduction?: boolean;
  /** Whether the market's shocks come from a randomly shifted lattice. By default they do, with variance reduction. */
  quasiRandom?: boolean;
  market?: MarketModel;
  payoff?: Payoff;
  contract?: ContractModel;
  signal?: AbortSignal;
  onProgress?: (progress: StageProgress) => void;
}
