// What the audit, the benchmark and the figures use of the simulator and the methods. Users see only index.ts.

export { column, list } from "./base/tables.ts";
export { deviationsOf } from "./market/profile.ts";
export type { State } from "./contract/units.ts";
export { notionalsOf } from "./contract/scales.ts";
export { Devices } from "./simulation/devices.ts";
export type { Candidate } from "./simulation/estimator.ts";
export { choiceOf, observe } from "./simulation/features.ts";
export { Job } from "./simulation/job.ts";
export { Model } from "./simulation/model.ts";
export { type Chooser, simulate } from "./simulation/paths.ts";
export { streamPaths, workPerPath } from "./simulation/stream.ts";
export { upperBound } from "./methods/bound/index.ts";
export { closedForm } from "./methods/closed-form.ts";
export { whyNoGrid, type GridSolution } from "./methods/grid/index.ts";
export { ratioReach } from "./methods/grid/layout.ts";
export { gridCandidate, tableValues } from "./methods/grid/play.ts";
export type { StrategyTable } from "./methods/grid/strategy.ts";
export { agentOf, candidateOf, type LearningJob, networksOf } from "./methods/learning/agent.ts";
export { baselineOf, environmentOf, rewardsSize } from "./methods/learning/environment.ts";
export { learn } from "./methods/learning/learn.ts";
export { isFinished } from "./methods/learning/policy.ts";
export { gpuSettingsOf, hyperParametersOf, LEARNERS, presetOf } from "./methods/learning/presets.ts";
export { callRule, randomStrategy } from "./methods/rules.ts";
export { approachOf, checkMethodOptions } from "./api/approach.ts";
export { compareOnSamePaths, prepareStrategies } from "./api/compare.ts";
export { isLearner, runGrid, whyNot } from "./api/methods.ts";
export { lowerBoundOf, type Provenance } from "./api/result.ts";
