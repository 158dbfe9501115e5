export { variablesOf } from "../engine/named.ts";
export { initAdam } from "./adam.ts";
export { a2c, adam, deepHedging, mlp, pg, reinforce } from "./checked.ts";
export type { A2cSettings, DeepHedgingSettings, PgSettings, ReinforceSettings } from "./checked.ts";
export { initMlp } from "./mlp.ts";
export type { Environment, Observation, Situation } from "./environment.ts";
export type { Learner, Move } from "./learner.ts";
export { type Checkpoint, train, type TrainingOptions, type TrainingProgress } from "./train.ts";
export type { Activation } from "./settings.ts";
