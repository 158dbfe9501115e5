// One list of small graphs, each checked for its values and its gradients. A case is [name, input shapes, graph].

import { concat, constant, iota, Random, scan, stack, type Tensor, variable } from "../../engine/index.ts";

const positive = (x) => x.abs().add(0.25);
const whole = (x, below) =>
  x
    .abs()
    .mul(1000)
    .round()
    .toUint()
    .div(7)
    .minimum(below - 1);
const sizeOf = (shape) => shape.reduce((a, b) => a * b, 1);
const index = (shape, below) =>
  variable(
    shape,
    Array.from({ length: sizeOf(shape) }, (_, i) => (7 * i + 2) % below),
    "uint32",
  );
const LENGTHS = [0, 1, 3, 5, 63, 65, 257];

type Case = [name: string, shapes: number[][], build: (...inputs: Tensor[]) => Tensor];

export const OP_CASES: Case[] = [
  [
    "arithmetic",
    [
      [3, 5],
      [3, 5],
    ],
    (a, b) => a.add(b).mul(a.sub(b)).div(positive(b)).mulAdd(a, b).neg(),
  ],
  [
    "kinks",
    [
      [2, 9],
      [2, 9],
    ],
    (a, b) => stack([a.maximum(b), a.minimum(b), a.abs(), a.relu(), a.clamp(-0.5, 0.5), a.sign()]),
  ],
  [
    "transcendentals",
    [[37]],
    (x) => stack([x.exp(), positive(x).log(), positive(x).sqrt(), x.mul(2).tanh(), x.sinPi()]),
  ],
  ...[
    [[300], 0],
    [[33, 3], 0],
    [[2, 40, 5], 1],
    [[70, 17], 1],
  ].map(([shape, axis]) => [`cumsum of ${String(shape)}`, [shape], (x) => x.cumsum(axis)]),
  ["normal distribution", [[37]], (x) => stack([x.mul(3).normalCdf(), x.mul(3).millsRatio()])],
  [
    "comparisons",
    [[11], [11]],
    (a, b) => stack([a.less(b), a.lessEqual(a), a.greater(b).and(a.greaterEqual(0)), a.equal(b)]).select(a, b.square()),
  ],
  [
    "integers",
    [[9]],
    (x) =>
      stack([whole(x, 200).xor(5).shiftLeft(3).sub(1).shiftRight(2), iota(9).maximum(4).less(6).toUint()]).toFloat(),
  ],
  ["broadcasting", [[4, 1, 6], [3, 1], []], (a, b, c) => a.mul(b).add(c)],
  [
    "broadcasting over many rows",
    [
      [40, 1],
      [1, 10],
      [40, 10],
    ],
    (a, b, c) => a.mul(b).add(c).tanh(),
  ],
  [
    "reshapes",
    [
      [6, 4],
      [3, 8],
    ],
    (a, b) => a.exp().reshape([3, 8]).mul(b).reshape([24]).square().reshape([8, 3]),
  ],
  ["reshape across quads", [[5, 3, 8]], (x) => x.exp().reshape([5, 24]).square()],
  ["transposes", [[3, 4, 5]], (x) => x.exp().transpose([1, 0, 2]).square().transpose([2, 0, 1]).tanh().transpose()],
  [
    "slices",
    [[20, 11]],
    (x) =>
      x
        .exp()
        .slice(2, 19)
        .slice(3, 10, 1)
        .mul(x.slice(0, 17).slice(4, 11, -1)),
  ],
  [
    "joins",
    [
      [2, 5],
      [19, 5],
      [21, 3],
    ],
    (a, b, c) => concat([concat([a.exp(), b]).square(), c], 1).tanh(),
  ],
  [
    "gather by lane",
    [
      [4, 9],
      [20, 9],
    ],
    (a, b) =>
      a
        .exp()
        .gather(index([9], 4))
        .mul(b.exp().gather(index([9], 20))),
  ],
  [
    "gather from a table",
    [[16], [3]],
    (a, b) => a.gather(index([2, 7], 16)).mul(b.gather(index([2, 7], 8).minimum(2))),
  ],
  ["gather from a table for each row", [[11, 3, 1]], (x) => x.gather(index([2, 1, 6], 11))],
  ["gather along the last axis", [[6, 12]], (x) => x.gather(index([6], 12), 1)],
  [
    "gather a row",
    [[5, 2, 6]],
    (x) =>
      x
        .exp()
        .gather(variable([], [3], "uint32"))
        .mul(x.gather(1)),
  ],
  [
    "argmax",
    [
      [5, 7],
      [70, 3],
    ],
    (a, b) => concat([a.argmax(0), a.argmax(1), b.argmax(0)]).toFloat(),
  ],
  [
    "reductions of each axis",
    [[3, 4, 5]],
    (x) =>
      concat(
        [0, 1, 2].flatMap((axis) =>
          [x.sum(axis), x.max(axis), x.min(axis), x.mean(axis)].map((y) => y.reshape([y.size])),
        ),
      ),
  ],
  ["reductions of a long first axis", [[150, 3]], (x) => stack([x.sum(0), x.max(0)])],
  ["centring", [[2, 70]], (x) => x.sub(x.mean()).square()],
  ...LENGTHS.map((n) => [
    `length ${n}`,
    [[2, n]],
    (x) => concat([x.exp(), x.sum(1).reshape([2, 1]), x.softmax(1), x.logSoftmax(0)], 1),
  ]),
  ...[1, 4, 7, 16, 300].map((n) => [
    `softmax of ${n} columns`,
    [[3, n]],
    (x) => stack([x.softmax(1), x.logSoftmax(1), x.max(1).reshape([3, 1])]),
  ]),
  ...[
    [1, 1, 1],
    [3, 5, 7],
    [13, 9, 1],
    [17, 11, 21],
    [1, 67, 5],
    [9, 8, 72],
    [5, 260, 3],
  ].flatMap(([m, k, n]) => [
    [
      `matmul ${m}×${k}×${n}`,
      [
        [m, k],
        [k, n],
      ],
      (a, b) => a.matmul(b),
    ],
    [
      `matmul ${m}×${k}×${n}, both transposed`,
      [
        [k, m],
        [n, k],
      ],
      (a, b) => a.transpose().matmul(b.transpose()),
    ],
  ]),
  [
    "matmul, one side transposed",
    [
      [9, 11],
      [9, 11],
    ],
    (a, b) => concat([a.matmul(b.transpose()).reshape([81]), a.transpose().matmul(b).reshape([121])]),
  ],
  [
    "matmul by a vector, and of nothing",
    [[9, 11], [11], [3, 0]],
    (a, b, c) => a.matmul(b).add(c.matmul(c.transpose()).sum()),
  ],
  [
    "network over groups",
    [
      [18, 5],
      [18, 1, 1],
      [4, 18],
      [5, 3, 10],
    ],
    (w, b, v, x) => v.matmul(w.matmul(x).add(b).relu()).logSoftmax(0),
  ],
  [
    "loop",
    [
      [2, 7],
      [2, 1],
      [6, 2, 1],
    ],
    (start, weight, table) => {
      const { state, outputs } = scan(6, { x: start }, ({ x }, step) => ({
        state: { x: x.mul(weight).add(table.gather(step)).tanh().mul(step.toFloat().add(1).sqrt()) },
        outputs: { y: x.sum(0) },
      }));
      return concat([state.x, outputs.y]);
    },
  ],
  [
    "reversed loop that mixes its lanes",
    [[5], []],
    (start, scale) => {
      const { state, outputs } = scan(
        3,
        { x: start, total: constant(0) },
        ({ x, total }, step) => ({
          state: { x: x.softmax(0).mul(scale).add(step.toFloat()), total: total.add(x.square().sum()) },
          outputs: { total },
        }),
        { reverse: true },
      );
      return concat([state.x, outputs.total]).add(state.total);
    },
  ],
  [
    "loop that swaps its state",
    [[6], [6]],
    (a, b) => stack(Object.values(scan(3, { a, b }, (s) => ({ state: { a: s.b, b: s.a.mul(s.b).tanh() } })).state)),
  ],
  [
    "nested loops with a network",
    [
      [9, 9],
      [9, 6],
    ],
    (weights, start) =>
      scan(2, { x: start }, (outer, i) =>
        scan(3, outer, ({ x }, j) => ({
          state: { x: weights.matmul(x).mul(0.3).add(i.add(j).toFloat().mul(0.1)).tanh() },
        })),
      ).state.x,
  ],
  [
    "random draws",
    [[3, 10]],
    (x) => {
      const random = Random.fromSeed(7);
      const choice = random.stream("choice").categorical(iota(3).toFloat().add(1).reshape([3, 1]).broadcastTo([3, 10]));
      return x
        .mul(random.normal([3, 10]))
        .add(random.atStep(2).uniform([3, 10]))
        .add(choice.toFloat());
    },
  ],
];

/** Reproducible values from −1 to 1, with no ties. */
export function sampleValues(size, salt = 0) {
  return Float32Array.from({ length: size }, (_, i) => Math.sin((i + 1) * 12.9898 + salt * 78.233 + i * i * 0.37));
}

export function sampleVariable(shape, salt) {
  return variable(shape, sampleValues(sizeOf(shape), salt));
}
