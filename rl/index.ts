export { a2c, type A2cSettings } from "./a2c.ts";
export { adam, initAdam } from "./adam.ts";
export { deepHedging, type DeepHedgingSettings } from "./deep-hedging.ts";
export type { Environment, Observation } from "./environment.ts";
export type { Learner, Move } from "./learner.ts";
export { type Activation, initMlp, mlp } from "./mlp.ts";
export { pg, type PgSettings } from "./pg.ts";
export { reinforce, type ReinforceSettings } from "./reinforce.ts";
export { type Checkpoint, train, type TrainingOptions, type TrainingProgress, variablesOf } from "./train.ts";
