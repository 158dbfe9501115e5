// Measures the figures while a trade is priced. Pricing does not wait for them: they take turns with it on the device.

import type { Policy } from "../../../pricing/index.ts";
import { type LearningJob, runGrid, type StrategyTable, whyNot } from "../../../pricing/internals.ts";
import type { Curve, CurvePoint, StrategyMap } from "../../data.ts";
import { pointOf, type TrainingReport } from "../../measure/curves.ts";
import { strategyMap } from "../../measure/map.ts";
import { hasChoice } from "../../measure/plane.ts";
import { playerOf } from "../../measure/player.ts";

export interface FigureData {
  curve?: Curve;
  map?: StrategyMap;
  /** Why a figure is missing. Its failure never costs the price. */
  whyNoFigure?: string;
}

export class Watcher {
  readonly #job: LearningJob;
  readonly #tell: (news: FigureData) => void;
  #points: CurvePoint[] = [];
  #optimum: StrategyTable | undefined;
  #mapped: Policy | undefined;
  #queue = Promise.resolve();

  constructor(job: LearningJob, tell: (news: FigureData) => void) {
    this.#job = job;
    this.#tell = tell;
  }

  #enqueue(measure: () => Promise<void>): void {
    if (!hasChoice(this.#job.terms)) return;
    this.#queue = this.#queue.then(measure).catch((error: Error) => this.#tell({ whyNoFigure: error.message }));
  }

  finished(): Promise<void> {
    return this.#queue;
  }

  /** Solves for the optimal strategy, where the grid applies. Later figures compare with it. */
  findOptimum(): Promise<void> {
    this.#enqueue(async () => {
      if (!whyNot(this.#job, "grid")) this.#optimum = (await runGrid(this.#job, { strategy: true })).strategy;
    });
    return this.finished();
  }

  addReport(report: TrainingReport): void {
    this.#enqueue(async () => {
      // Training starts again if a GPU fails.
      const earlier = this.#points.filter(({ fraction }) => fraction < report.fraction);
      this.#points = [...earlier, await pointOf(this.#job, report, this.#optimum)];
      this.#tell({ curve: { method: report.method, points: this.#points } });
    });
    this.drawMap(report.policy);
  }

  /** Without a policy, of the optimum alone. A policy is passed over if a later one is already waiting. */
  drawMap(policy?: Policy): void {
    this.#mapped = policy;
    this.#enqueue(async () => {
      if (policy !== this.#mapped || !(policy ?? this.#optimum)) return;
      const players = policy ? [playerOf(this.#job, policy.method, policy)] : [];
      this.#tell({ map: await strategyMap(this.#job, players, this.#optimum) });
    });
  }
}
