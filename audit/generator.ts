// The random numbers: their bits, their distributions and their independence.

import { evaluate, iota, Random, stack, type Tensor, type Values, variable } from "../engine/index.ts";
import { normalCdf } from "../engine/normal.ts";
import { boxMuller, threefry } from "../engine/random.ts";
import { range } from "../engine/shape.ts";
import { type Context, type Finding, isReference, type Limit, show } from "./check.ts";
import { type Comparison, estimateOf, frequencyOf, furthestOf, kolmogorovSmirnov } from "./statistics.ts";

/** Threefry-2x32 with 20 rounds, from the known-answer file of Random123: counter, key, result. */
const KNOWN_ANSWERS = [
  [0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x6b200159, 0x99ba4efe],
  [0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0x1cb996fc, 0xbb002be7],
  [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344, 0xc4923a9c, 0x483df7a0],
];
const SAME_BITS: Limit = { limit: 0, unit: "words differ", reason: "Integer arithmetic is exact." };
const DRAWS = 2 ** 18;

const words = (values: number[]): Tensor => variable([values.length], values, "uint32");
const countDifferences = (actual: Values, expected: ArrayLike<number>): number =>
  range(expected.length).filter((i) => actual[i] !== expected[i]).length;

async function* bits({ device, reference, seed }: Context): AsyncIterable<Finding> {
  const column = (index: number): number[] => KNOWN_ANSWERS.map((row) => row[index]!);
  const pair = (index: number) => [words(column(index)), words(column(index + 1))] as const;
  const [answers] = await evaluate(device, [stack(threefry(pair(2), pair(0)))]);
  yield { name: "known answers", measured: countDifferences(answers!, [...column(4), ...column(5)]), ...SAME_BITS };

  // The smallest uniform gives the largest radius, and these two angles point it along an axis.
  const [ends] = await evaluate(device, [boxMuller([words([0, 0]), words([2 ** 30, 3 * 2 ** 30])])[0]]);
  const end = Math.sqrt(48 * Math.LN2);
  yield {
    name: "where the normal's tails end",
    measured: Math.max(Math.abs(ends![0]! + end), Math.abs(ends![1]! - end)) / end,
    limit: 2e-6,
    unit: "relative",
    reason: "The smallest uniform is 2⁻²⁴, so the tails end at ±√(48 ln 2), after a log, a root and a sine.",
    detail: `at ${show(ends![0]!, 7)} and ${show(ends![1]!, 7)}; ${show(2 * normalCdf(-end), 2)} of a normal lies beyond`,
  };

  if (isReference(device)) return;
  const random = Random.fromSeed(seed)
    .stream("audit")
    .atStep(2 ** 32 - 1);
  const drawn = random.onPaths(iota(1001).mul(4_000_037)).bits([5, 1001]);
  const [[actual], [expected]] = [await evaluate(device, [drawn]), await evaluate(reference, [drawn])];
  yield { name: "the same bits as reference", measured: countDifferences(actual!, expected!), ...SAME_BITS };
}

async function* distributions({ device, seed }: Context): AsyncIterable<Finding> {
  const random = Random.fromSeed(seed);
  const weights = [0.5, 0, 0.125, 1.375];
  const [normal, uniform, choices] = (await evaluate(device, [
    random.stream("normal").normal([8, DRAWS]),
    random.stream("uniform").uniform([2, DRAWS / 2]),
    random.stream("choice").categorical(variable([4, 1], weights).broadcastTo([4, DRAWS])),
  ])) as [Float32Array, Float32Array, Uint32Array];

  const moments = [0, 1, 0, 3].map((truth, k): Comparison => {
    const power = (z: number): number => (k % 2 ? z * z : z) * (k > 1 ? z * z : 1);
    return [`the mean of z^${k + 1}`, estimateOf(normal.length, (i) => power(normal[i]!)), truth];
  });
  yield furthestOf("normal moments", moments);
  const outliers = normal.filter((z) => Math.abs(z) > 3);
  const tails = [-4, -3, 3, 4].map((edge) => {
    const hits = outliers.filter((z) => z / edge > 1).length;
    return frequencyOf(`the share beyond ${edge}`, hits, normal.length, normalCdf(-Math.abs(edge)));
  });
  yield furthestOf("normal tails", tails);
  const bothHalves = normal.subarray(3.5 * DRAWS, 4.5 * DRAWS);
  yield kolmogorovSmirnov("normal distribution", bothHalves, normalCdf);
  yield kolmogorovSmirnov("uniform distribution", uniform, (u) => u);
  const shares = weights.map((weight, k) =>
    frequencyOf(`the share of ${k}`, choices.filter((choice) => choice === k).length, DRAWS, weight / 2),
  );
  yield furthestOf("categorical distribution", shares);
}

async function* independence({ device, seed }: Context): AsyncIterable<Finding> {
  const word = (value: number): Tensor => variable([], [value], "uint32");
  // Steps and streams are variables, so that one compiled program serves most of these draws.
  async function draw({ from = seed, stream = word(0) as Tensor | string, step = 0 }): Promise<Values> {
    return (await evaluate(device, [Random.fromSeed(from).stream(stream).atStep(word(step)).normal([4, DRAWS])]))[0]!;
  }
  const base = await draw({});
  const pairs: Record<string, [Values, Values][]> = {
    paths: [1, 4, 65_536].map((lag) => [base, base.subarray(lag)]),
    rows: [1, 2, 3].map((lag) => [base, base.subarray(lag * DRAWS)]),
    steps: [[base, await draw({ step: 1 })]],
    streams: [
      [base, await draw({ stream: word(1) })],
      [await draw({ stream: "training" }), await draw({ stream: "pricing" })],
    ],
    seeds: [[base, await draw({ from: seed + (seed < 2 ** 52 ? 2 ** 32 : -1) })]],
  };
  for (const [across, samples] of Object.entries(pairs)) {
    const comparisons = samples.flatMap(([a, b]): Comparison[] => [
      ["the correlation", estimateOf(DRAWS, (i) => a[i]! * b[i]!), 0],
      ["the correlation of squares", estimateOf(DRAWS, (i) => ((a[i]! ** 2 - 1) * (b[i]! ** 2 - 1)) / 2), 0],
    ]);
    yield furthestOf(`independence across ${across}`, comparisons);
  }
}

export async function* auditGenerator(context: Context): AsyncIterable<Finding> {
  yield* bits(context);
  // `reference` is too slow for millions of draws, and has been shown to have the same bits.
  if (isReference(context.device)) return;
  yield* distributions(context);
  yield* independence(context);
}
