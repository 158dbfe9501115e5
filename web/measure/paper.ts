// The experiments of Teichmann and Wutte's paper.

import {
  type CompareOptions,
  type LearningMethod,
  type Preset,
  PRESETS,
  readChoice,
  readOptions,
  RUN_CHECKS,
  type RunOptions,
  type Trade,
  VERSION,
} from "../../pricing/host.ts";
import { devicesOf, hyperParametersOf, isLearner, Job } from "../../pricing/internals.ts";
import type { GradientNoise, Report, Study } from "../data.ts";
import { gradientNoise } from "./gradient-noise.ts";
import { compareLosses } from "./losses.ts";
import { FULL_DETAIL, study } from "./study.ts";

export interface PaperOptions extends Pick<
  RunOptions,
  "backend" | "threads" | "strict" | "seed" | "signal" | "onProgress"
> {
  /** Every experiment, with little training and few paths. */
  quick?: boolean;
  preset?: Preset;
  /** From `PARTS`. The default is all of them. */
  only?: readonly string[];
}

interface Experiment {
  name: string;
  title: string;
  trade: Trade;
  methods: NonNullable<CompareOptions["methods"]>;
  /** The paper draws price surfaces for only some markets, and so does the report. */
  inPaper: NonNullable<Study["inPaper"]>;
  /** In place of the one asked for. */
  preset?: Preset;
}

function paperTrade(volatilities: number[], steps: number, correlation = 0): Trade {
  const assets = volatilities.map((volatility) => ({ spot: 1, volatility }));
  return { market: { assets, correlation, rate: 0.002 }, contract: { maturity: 1, steps } };
}

const ONE_ASSET = paperTrade([0.2], 32);
const ASYMMETRIC = [0.2, Math.sqrt(0.03)];
const RULES = ["grid", "call-rule", "constant", "random"] as const;
const METHODS = ["a2c", "pg", ...RULES] as const;
const CORRELATED = [
  { correlation: -0.9, paths: "15c", distributions: "16c" },
  { correlation: -0.5, paths: "15b", distributions: "16b" },
  { correlation: -0.1, paths: "15a", distributions: "16a" },
  { correlation: 0.1, paths: "12a", distributions: "13a" },
  { correlation: 0.5, paths: "12b", distributions: "13b" },
  { correlation: 0.9, paths: "12c", distributions: "13c" },
];

export const EXPERIMENTS: readonly Experiment[] = [
  {
    name: "one-asset",
    title: "One asset",
    trade: ONE_ASSET,
    methods: [...METHODS, "reinforce", "deep-hedging"],
    inPaper: { paths: "4", surfaces: "5", distributions: "6" },
  },
  {
    name: "deep-hedging",
    title: "Deep hedging, preset “paper”",
    trade: ONE_ASSET,
    methods: ["deep-hedging", ...RULES],
    preset: "paper",
    inPaper: { hedging: "1" },
  },
  {
    name: "symmetric",
    title: "Symmetric market",
    trade: paperTrade([0.2, 0.2], 10),
    methods: METHODS,
    inPaper: { paths: "7", distributions: "8", surfaces: "9" },
  },
  {
    name: "asymmetric",
    title: "Asymmetric market",
    trade: paperTrade(ASYMMETRIC, 10),
    methods: METHODS,
    inPaper: { paths: "10", distributions: "11", surfaces: "14" },
  },
  ...CORRELATED.map(({ correlation, ...inPaper }) => ({
    name: "correlated",
    title: `Correlation ${correlation}`,
    trade: paperTrade(ASYMMETRIC, 10, correlation),
    methods: METHODS,
    inPaper,
  })),
];

export const PARTS = [...new Set(EXPERIMENTS.map(({ name }) => name)), "losses", "gradients"];

const SOURCE =
  "These are the experiments of “Machine Learning-powered Pricing of the Multidimensional Passport Option”, by Josef Teichmann and Hanna Wutte.";
const NOISE = { steps: [8, 16, 32, 64, 128, 256, 512], samples: 512 };
const FULL_SAMPLING = { tolerance: 1e-4 };
const QUICK = {
  sampling: { paths: 8192 },
  training: { iterations: 100, points: 128, innerPaths: 4, epochs: 8 },
  // With fewer paths, noise would hide what the best strategy gains over a random one.
  detail: { ...FULL_DETAIL, surfacePaths: 128 },
};

/** `compare` refuses a hyper-parameter that none of its methods has. */
function quickTraining(methods: readonly LearningMethod[]): CompareOptions {
  const known: string[] = methods.flatMap(hyperParametersOf);
  return Object.fromEntries(Object.entries(QUICK.training).filter(([name]) => known.includes(name)));
}

async function run(
  { title, trade, methods, inPaper, preset }: Experiment,
  options: CompareOptions,
  quick = false,
): Promise<Study> {
  const effort = quick ? { ...QUICK.sampling, ...quickTraining(methods.filter(isLearner)) } : FULL_SAMPLING;
  const detail = { ...(quick ? QUICK.detail : FULL_DETAIL), ...(!inPaper.surfaces && { surfacePaths: 0 }) };
  const settings = { ...options, ...effort, methods, ...(preset && { preset }) };
  return { ...(await study(title, trade, settings, detail)), inPaper };
}

async function noiseBySteps(options: RunOptions): Promise<GradientNoise[]> {
  const noise: GradientNoise[] = [];
  for (const steps of NOISE.steps) {
    noise.push(await Job.run(paperTrade([0.2], steps), options, (job) => gradientNoise(job, NOISE.samples)));
  }
  return noise;
}

/** Throws an `InputError` that names the first bad option. */
export function readPaperOptions({ quick, only = PARTS, preset = "tuned", ...rest }: PaperOptions) {
  readChoice(preset, "preset", PRESETS);
  for (const name of only.length > 0 ? only : [undefined]) readChoice(name, "only", PARTS);
  return { ...readOptions(rest, RUN_CHECKS), quick, only, preset };
}

/** `onMarket` is called as each market's experiment begins. */
export async function reproduce(
  { quick, only, preset, backend, threads, strict, ...others }: ReturnType<typeof readPaperOptions>,
  onMarket: (title: string, number: number, count: number) => void,
): Promise<Report> {
  const started = performance.now();
  const chosen = EXPERIMENTS.filter(({ name }) => only.includes(name));
  const device = await devicesOf({ backend, threads, strict }).main();
  try {
    const studies: Study[] = [];
    for (const experiment of chosen) {
      onMarket(experiment.title, studies.length + 1, chosen.length);
      studies.push(await run(experiment, { ...others, device, preset }, quick));
    }
    return {
      title: "The paper's experiments, against exact prices",
      notes: [
        `${SOURCE} The learners use the preset “${preset}”, unless a heading says otherwise.`,
        ...(quick ? ["This is a quick run, with little training and few paths: do not judge the learners by it."] : []),
      ],
      version: VERSION,
      studies,
      ...(only.includes("losses") && { losses: await compareLosses(device) }),
      ...(only.includes("gradients") && { gradientNoise: await noiseBySteps({ ...others, device }) }),
      seconds: Math.round(performance.now() - started) / 1000,
    };
  } finally {
    await device.dispose();
  }
}
