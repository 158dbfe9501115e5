// The audit of one trade: how far its price may be from the truth, and why, in its own currency.

import { evaluate, iota, openDevice, type Tensor, type Tensors, variable } from "../engine/index.ts";
import { mapValues } from "../engine/named.ts";
import { range } from "../engine/shape.ts";
import {
  datesOf,
  initialSurplus,
  price as priceOf,
  PRICE_CHECKS,
  type PriceOptions,
  readOptions,
  roundWithin,
  type Trade,
} from "../pricing/host.ts";
import type { PriceResult } from "../pricing/index.ts";
import {
  approachOf,
  type Candidate,
  type Chooser,
  closedForm,
  gridCandidate,
  type GridSolution,
  Job,
  lowerBoundOf,
  notionalsOf,
  quasiRandomNormals,
  runGrid,
  simulate,
  type Solution,
  type State,
  checkBound,
  boundOf,
  solveForBound,
  upperEndOf,
  whyNot,
  workPerPath,
} from "../pricing/internals.ts";
import { BY_CHANCE, type Finding, judge, show } from "./check.ts";
import { closedFormAgainstGrid } from "./prices.ts";
import { type AuditReport, type BudgetLine, type ErrorBudget, reportOf } from "./report.ts";
import { estimateOf } from "./statistics.ts";

export type TradeAuditOptions = Omit<PriceOptions, "simulate" | "upperBound" | "width" | "seconds" | "greeks">;

type TradeJob = Job<PriceOptions>;

interface Part {
  line: BudgetLine;
  finding?: Finding;
}

/** `reference` replays as many paths as this many operations allow: a second or two. */
const REPLAY = { work: 1e8, fewestPaths: 8, mostPaths: 4096 };
/** A continuous price is checked against that on this many dates. */
const FLOOR_DATES = 256;

/**
 * `reference` repeats the first paths with the choices that the device made. Left to choose, it would break a few near
 * ties the other way, which is noise and not error: any choices give a lower bound.
 */
async function roundingOf(job: TradeJob, { choose }: Candidate, result: PriceResult): Promise<Part> {
  const { model, terms } = job;
  const affordable = Math.max(REPLAY.fewestPaths, Math.floor(REPLAY.work / workPerPath(model)));
  const paths = Math.min(affordable, REPLAY.mostPaths, result.paths);
  const [random, { varianceReduction }] = [job.random("pricing"), job.options];
  const normals = job.isQuasiRandom ? quasiRandomNormals(iota(paths)) : undefined;
  const record = ({ live, surplus }: State, _: Tensor, choice: ReturnType<Chooser>) => ({
    ...choice,
    live: live?.toFloat() ?? surplus.filledWith(1),
  });
  /** Also gives the number of dates that each path reached. */
  function play(chooser: Chooser): { outcomes: Tensor[]; choices: Tensors } {
    const { earned, recorded } = simulate<string>(model, chooser, paths, random, {
      varianceReduction,
      normals,
      record,
    });
    const { live, ...choices } = recorded;
    return { outcomes: [earned, live!.sum(0)], choices };
  }
  const run = play(choose);
  const [single, reached, ...choices] = await evaluate(await job.device(), [
    ...run.outcomes,
    ...Object.values(run.choices),
  ]);

  const made = mapValues(run.choices, ({ shape, dtype }) =>
    dtype === "bool" ? variable(shape, choices.shift(), "uint32").equal(1) : variable(shape, choices.shift(), dtype),
  );
  const replay = play((_, __, step) => mapValues(made, (all) => all.gather(step)));
  const [double, replayed] = await evaluate(await openDevice({ backend: "reference" }), replay.outcomes);
  // A path that grazes the end of a user's contract is such a tie too.
  const alike = range(paths).filter((path) => reached![path] === replayed![path]);
  const { mean, standardError } = estimateOf(
    alike.length,
    (i) => (single![alike[i]!]! - double![alike[i]!]!) * model.unit,
  );

  const notionals = notionalsOf(terms, job.custom);
  const held = terms.holding === "simultaneous" ? notionals.reduce((sum, part) => sum + part) : Math.max(...notionals);
  const size = held + Math.abs(initialSurplus(terms)) + Math.abs(result.price);
  const detail = `the mean over ${alike.length} paths with the same draws and choices, ± ${show(standardError, 2)}`;
  return {
    line: { amount: mean, detail },
    finding: {
      name: "float32 against float64",
      measured: Math.abs(mean),
      limit: 4 * 2 ** -23 * size * (model.steps * model.market.profile.subSteps + 1),
      unit: "money",
      reason: "4 ULP of the notional, account and price, lost in the same direction at every step, would come to this.",
    },
  };
}

/** No strategy is worth more than the option. */
function notAbove(subject: string, ceiling: number, allowance: number, { price }: PriceResult): Finding {
  return {
    name: `not above ${subject}`,
    measured: Math.max(0, price - ceiling),
    limit: allowance,
    unit: "money",
    reason: `No strategy is worth more than the option, to within ${BY_CHANCE.limit} standard errors and any grid's error.`,
  };
}

async function distanceOf(
  job: TradeJob,
  result: PriceResult,
  solved: GridSolution | undefined,
  { candidate, guide }: Solution,
): Promise<Part> {
  if (!whyNot(job, "grid")) {
    const { price, error, isExact } = solved ?? (await runGrid(job, {}));
    const subject = isExact ? "the exact price" : "the grid's approximate price";
    return {
      line: {
        amount: price - result.price,
        detail: `${subject} is ${show(isExact ? price : roundWithin(price, error), 7)} ± ${show(error, 2)}`,
      },
      finding: notAbove(subject, price, BY_CHANCE.limit * result.standardError + error, result),
    };
  }
  const obstacle = await checkBound(job);
  if (obstacle) return { line: { detail: `unknown: there is no exact price, and no upper bound, since ${obstacle}` } };
  const guided = guide ? { candidate, guide } : await solveForBound(job);
  const { value, gap } = await upperEndOf(job, guided, { approach: { candidate, value: result } });
  const { price: mean, standardError } = boundOf(value, gap);
  const detail = `at most this: the upper bound is ${show(mean, 7)} ± ${show(standardError, 2)}`;
  const line = { amount: mean - result.price, detail };
  // The solver's own price is a part of its bound, so comparing the two would show nothing.
  if (guide) return { line };
  const allowance = BY_CHANCE.limit * Math.hypot(standardError, result.standardError);
  return { line, finding: notAbove("the upper bound", mean, allowance, result) };
}

interface Audited {
  budget: ErrorBudget;
  findings: Finding[];
}

/** No simulation trades continuously. The grid on dates is another solver, and its holder has fewer strategies. */
async function continuousBudgetOf(job: TradeJob): Promise<Audited> {
  const { trade, terms } = job;
  const exact = await runGrid(job, {});
  const even = datesOf(terms.maturity, terms.maturity > 0 ? FLOOR_DATES : 1) as number[];
  const dates = [...new Set([...even, ...(terms.exerciseDates === "continuous" ? [] : terms.exerciseDates)])];
  const { steps: _steps, ...contract } = { ...trade.contract, dates: dates.sort((a, b) => a - b) };
  const floor = await priceOf({ ...trade, contract }, { method: "grid", signal: job.options.signal });
  const finding: Finding = {
    name: "not below the price on dates",
    measured: Math.max(0, floor.price - exact.price),
    limit: exact.error + floor.interval[1] - floor.price,
    unit: "money",
    reason: "Trading at any time is worth no less than trading on dates, to within the two grids' errors.",
    detail: `on ${dates.length} dates the price is ${show(floor.price, 7)}`,
  };
  const none = { amount: 0, detail: "the price is the grid's, in float64" };
  const distance = { amount: exact.error, detail: "the grid's estimate of its own error, either way" };
  const budget = { price: exact.price, method: "grid", paths: 0, sampling: none, rounding: none, distance };
  return { budget, findings: [finding] };
}

async function budgetOf(job: TradeJob): Promise<Audited> {
  const approach = await approachOf(job);
  if (approach === "closed-form") {
    const none = { amount: 0, detail: "the price is a formula, in float64" };
    const { price } = closedForm(job.terms);
    const budget = { price, method: approach, paths: 0, sampling: none, rounding: none, distance: none };
    return { budget, findings: [await closedFormAgainstGrid(job.trade, job.options.signal)] };
  }
  if (job.terms.dates === "continuous") return continuousBudgetOf(job);
  const solved = approach === "grid" ? await runGrid(job, { strategy: true }) : undefined;
  if (solved) job.notes.add("The grid prices this trade, so the budget is that of simulating its strategy.");
  const solution = approach === "grid" ? { candidate: gridCandidate(solved!.strategy!) } : approach;
  const { candidate } = solution;

  const result = await lowerBoundOf(job, candidate);
  const { price, method, paths, interval, standardError } = result;
  const detail = `half the 95% interval; the standard error is ${show(standardError, 2)}`;
  const sampling = { amount: Math.max(interval[1] - price, price - interval[0]), detail };
  const [rounding, distance] = [
    await roundingOf(job, candidate, result),
    await distanceOf(job, result, solved, solution),
  ];
  return {
    budget: { price, method, paths, sampling, rounding: rounding.line, distance: distance.line },
    findings: [rounding, distance].flatMap(({ finding }) => finding ?? []),
  };
}

/** Prices a trade as `price` would with the same options, and measures each source of error in that price. */
export async function auditTrade(trade: Trade, options: TradeAuditOptions = {}): Promise<AuditReport> {
  const {
    simulate: _simulate,
    upperBound: _upperBound,
    width: _width,
    seconds: _seconds,
    greeks: _greeks,
    ...checks
  } = PRICE_CHECKS;
  return Job.run<PriceOptions, AuditReport>(trade, readOptions(options, checks), async (job) => {
    const { budget, findings } = await budgetOf(job);
    const devices = budget.paths > 0 ? [(await job.device()).info] : [];
    const judged = findings.map((finding) => judge("trade", devices[0]?.backend ?? "reference", finding));
    return reportOf({ seed: job.seed, seconds: job.seconds, devices, notes: [...job.notes], budget, checks: judged });
  });
}
