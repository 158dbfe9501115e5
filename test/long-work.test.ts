// Work of many pieces: its progress is true, it can be stopped, and its result can be printed.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { range } from "../engine/shape.ts";
import { price, scenarios } from "../pricing/index.ts";
import { assertNear, assertRejects } from "./support/assert.ts";
import { baseTrade } from "./support/cases.ts";
import { runCli, runNode, scratchFile } from "./support/cli.ts";

const curveOf = (pillars) => range(pillars).map((k) => ({ time: (k + 1) / pillars, value: 0.3 }));
const continuous = (pillars) =>
  baseTrade({ asset: { volatility: curveOf(pillars) }, contract: { steps: "continuous" } });

test("the further Greeks are a stage of their own, which moves on in small steps and reaches 1 only at its end", async () => {
  const assets = [0.3, 0.25, curveOf(2)].map((volatility) => ({ spot: 100, volatility }));
  const simulated = { method: "constant", paths: 32, backend: "reference" };
  for (const [trade, options] of [
    [continuous(5), {}],
    ...[{}, { tradingCost: 0.001 }, { holding: "simultaneous" }].map((terms) => [
      baseTrade({ market: { assets }, contract: { steps: 2, ...terms } }),
      simulated,
    ]),
  ]) {
    const reports = [];
    await price(trade, { ...options, greeks: "all", onProgress: (progress) => reports.push(progress) });
    const last = reports.slice(reports.findIndex(({ stage }) => stage === "revaluing"));
    const steps = last.map(({ fraction }, i) => fraction - (last[i - 1]?.fraction ?? 0));
    assert.ok(last.every(({ stage }) => stage === "revaluing"));
    assert.ok(
      steps.every((step) => step > 0 && step < 0.25),
      String(steps),
    );
    assertNear(last.at(-1).fraction, 1, 1e-9);
  }
});

test("shocks by the closed form let the event loop turn, and stop on its signal", async () => {
  const spots = range(100).map((k) => k / 100);
  for (const start of [
    (options) => price(continuous(2000), { ...options, greeks: "all" }),
    (options) => scenarios(continuous(2000), { ...options, spots, days: range(100) }),
  ]) {
    const controller = new AbortController();
    const onProgress = () => setImmediate(() => controller.abort(new Error("Enough")));
    await assertRejects(() => start({ signal: controller.signal, onProgress }), /Enough/);
  }
});

test("work that does not answer a signal shows that it has begun, and is abandoned with exit code 130", async () => {
  const input = `import { abortOnSignals } from "./cli/signals.ts";
    import { Terminal } from "./cli/terminal.ts";
    import { waitFor } from "./cli/waiting.ts";
    const controller = new AbortController();
    abortOnSignals(controller);
    await waitFor(new Promise((resolve) => setTimeout(resolve, 600_000)), new Terminal({}), controller.signal);`;
  const watch = (child) => child.killed || child.kill("SIGINT");
  const { code, stderr } = await runNode(["--import", "tsx", "--input-type=module"], { input, watch });
  assert.equal([code, stderr], [130, "Working\nInterrupted.\n"]);
});

test("scenarios prints a row for each of 100 × 100 × 15 shocks", async () => {
  const file = scratchFile("continuous.json", baseTrade({ contract: { steps: "continuous" } }));
  const sizes = range(100)
    .map((k) => k / 1000)
    .join();
  const flags = ["--spots", sizes, "--volatilities", sizes, "--days", range(15).join()];
  const { code, stdout, stderr } = await runCli(["scenarios", file, ...flags]);
  assert.is(code, 0, stderr);
  assert.is(stdout.match(/ ± /g).length, 150_000);
});

test.run();
