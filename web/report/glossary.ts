// What the names of a report's strategies mean.

import type { Report } from "../data.ts";
import { type Child, element } from "../figures/dom.ts";

/** Each meaning, and the paper's name for it. */
const STRATEGIES: Record<string, [meaning: string, inPaper?: string]> = {
  grid: ["The optimal strategy, solved backward in time on a grid of states. The same grid gives the price."],
  a2c: [
    "Advantage actor-critic. One network learns to choose, and another, the critic, to value each state.",
    "A2C, Algorithm 3",
  ],
  pg: [
    "A policy gradient that works backward from the last date, on simulated values of each action.",
    "PG, Algorithm 1",
  ],
  reinforce: ["The plain policy gradient, with no critic.", "REINFORCE"],
  "deep-hedging": ["Networks that give the position itself, trained by differentiating through the simulation.", "DH"],
  policy: ["The saved policy that this run was given."],
  "call-rule": [
    "A closed-form rule. It picks the asset by the prices of one-period calls, and goes short when the account is ahead and long when it is behind.",
    "Opt",
  ],
  constant: ["Buy and hold: the upper limit of the first asset, or of every asset if all are held at once.", "Const"],
  random: ["A position at a limit, drawn at random on each date.", "Rand"],
};

/** The strategies that the report shows. A report of the paper's experiments gives the paper's names too. */
export function glossary({ studies }: Report): Child {
  const shown = new Set(studies.flatMap(({ comparison }) => comparison.strategies.map(({ method }) => method)));
  const isOfPaper = studies.some(({ inPaper }) => inPaper);
  const entries = Object.entries(STRATEGIES)
    .filter(([method]) => shown.has(method))
    .map(([method, [meaning, inPaper]]) => [
      element("dt", {}, method),
      element("dd", {}, meaning, isOfPaper && inPaper && ` In the paper: ${inPaper}.`),
    ]);
  return (
    entries.length > 0 &&
    element("aside", { className: "glossary" }, element("h2", {}, "Strategies"), element("dl", {}, entries))
  );
}
