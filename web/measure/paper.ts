// The experiments of Teichmann and Wutte's paper.

import { openDevice } from "../../engine/index.ts";
import { Job } from "../../pricing/job.ts";
import { hyperParametersOf, type LearningMethod, type Preset, PRESETS } from "../../pricing/learning/presets.ts";
import { isLearner } from "../../pricing/candidates.ts";
import { type CompareOptions, readOptions, RUN_CHECKS, type RunOptions } from "../../pricing/options.ts";
import type { Trade } from "../../pricing/trade.ts";
import { VERSION } from "../../pricing/version.ts";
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
  /** Called as each experiment begins. */
  onExperiment?: (title: string, number: number, count: number) => void;
}

interface Experiment {
  title: string;
  trade: Trade;
  methods: NonNullable<CompareOptions["methods"]>;
  hasSurfaces?: boolean;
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

export const EXPERIMENTS: readonly Experiment[] = [
  { title: "One asset", trade: ONE_ASSET, methods: [...METHODS, "reinforce", "deep-hedging"], hasSurfaces: true },
  { title: "Deep hedging as in the paper", trade: ONE_ASSET, methods: ["deep-hedging", ...RULES], preset: "paper" },
  { title: "Symmetric market", trade: paperTrade([0.2, 0.2], 10), methods: METHODS, hasSurfaces: true },
  { title: "Asymmetric market", trade: paperTrade(ASYMMETRIC, 10), methods: METHODS, hasSurfaces: true },
  ...[-0.9, -0.5, -0.1, 0.1, 0.5, 0.9].map((correlation) => ({
    title: `Correlation ${correlation}`,
    trade: paperTrade(ASYMMETRIC, 10, correlation),
    methods: METHODS,
  })),
];

const NOISE = { title: "Gradient variance", steps: [8, 16, 32, 64, 128, 256, 512], samples: 512 };
const FULL_SAMPLING = { tolerance: 1e-4 };
const QUICK = {
  sampling: { paths: 8192 },
  training: { iterations: 100, points: 128, innerPaths: 4, epochs: 8 },
  detail: { distributionPaths: 8192, surfacePaths: 128 },
};

/** `compare` refuses a hyper-parameter that none of its methods has. */
function quickTraining(methods: readonly LearningMethod[]): CompareOptions {
  const known: string[] = methods.flatMap(hyperParametersOf);
  return Object.fromEntries(Object.entries(QUICK.training).filter(([name]) => known.includes(name)));
}

export async function reproduce({ quick, preset = "tuned", onExperiment, ...given }: PaperOptions): Promise<Report> {
  const started = performance.now();
  const checks = { ...RUN_CHECKS, preset: { choices: PRESETS } };
  const { backend, threads, strict, seed, signal, onProgress } = readOptions({ ...given, preset }, checks);
  const device = await openDevice({ backend, threads, strict });
  const common = { device, seed, signal, onProgress };
  const count = EXPERIMENTS.length + 1;
  try {
    const studies: Study[] = [];
    for (const { title, trade, methods, hasSurfaces, preset: own = preset } of EXPERIMENTS) {
      onExperiment?.(title, studies.length + 1, count);
      const effort = quick ? { ...QUICK.sampling, ...quickTraining(methods.filter(isLearner)) } : FULL_SAMPLING;
      const detail = { ...(quick ? QUICK.detail : FULL_DETAIL), ...(!hasSurfaces && { surfacePaths: 0 }) };
      studies.push(await study(title, trade, { ...common, ...effort, methods, preset: own }, detail));
    }
    onExperiment?.(NOISE.title, count, count);
    const noise: GradientNoise[] = [];
    for (const steps of NOISE.steps) {
      noise.push(await Job.run(paperTrade([0.2], steps), common, (job) => gradientNoise(job, NOISE.samples)));
    }
    return {
      title: "The paper's experiments, against exact prices",
      notes: [
        `The experiments are those of Josef Teichmann and Hanna Wutte, “Machine Learning-powered Pricing of the Multidimensional Passport Option”. The learners use the preset “${preset}”, unless a heading says otherwise.`,
        ...(quick ? ["This is a quick run, with little training and few paths: do not judge the learners by it."] : []),
      ],
      version: VERSION,
      studies,
      losses: await compareLosses(device),
      gradientNoise: noise,
      seconds: Math.round(performance.now() - started) / 1000,
    };
  } finally {
    await device.dispose();
  }
}
