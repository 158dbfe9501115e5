import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { LEARNING_FLAGS } from "../cli/common-flags.ts";
import { inFile } from "../cli/files/read.ts";
import { readArguments } from "../cli/flags.ts";
import { formatTable } from "../cli/format.ts";
import { Terminal } from "../cli/terminal.ts";
import { loadPolicy, price } from "../pricing/index.ts";
import { LEARNING_OPTIONS } from "../pricing/methods/learning/hyper-parameters.ts";
import { assertRelative } from "./support/assert.ts";
import { BASE_PRICE, baseTrade } from "./support/cases.ts";
import { runCli, runNode, scratchFile } from "./support/cli.ts";

const trade = scratchFile("trade.json", baseTrade());
const ON_WASM = ["--backend", "wasm", "--paths", "4096"];

async function jsonFrom(args, options) {
  const { code, stdout, stderr } = await runCli([...args, "--json"], options);
  assert.is(code, 0, stderr);
  return JSON.parse(stdout);
}

test("price reads standard input, and gives the documented fields", async () => {
  const result = await jsonFrom(["price", "-", "--greeks"], { input: JSON.stringify(baseTrade()) });
  assertRelative(result.price, BASE_PRICE, 1e-5);
  const fields =
    "alternatives backend backends greeks interval kind method notes paths position price seconds seed standardError strict version";
  assert.equal(Object.keys(result).sort(), fields.split(" "));
  assert.equal([result.kind, result.method, result.position], ["exact", "grid", [-1]]);
});

test("for people, price prints the bracket and the Greeks, and keeps a name from steering the terminal", async () => {
  const named = scratchFile("named.json", baseTrade({ asset: { name: "A\u001b[2J" } }));
  const bound = ["--upper-bound", "--bound-iterations", "50", "--bound-paths", "8"];
  const { stdout } = await runCli(["price", named, "--method", "call-rule", "--greeks", ...bound, ...ON_WASM]);
  assert.match(
    stdout,
    /^Bracket .*% wide.*\nPrice +12\.9\d+ ± [\d.]+ \(a lower bound\)[^]*hedge \(units\) +Delta .* Vega/,
  );
  assert.match(stdout, "A\ufffd[2J");
  assert.not.match(stdout, "\u001b");
});

test("a name with colour codes and line breaks stays text in every command", async () => {
  const name = "A\u001b[31m\u009b2J\r\n\u0085\u2028\u202eZ";
  const contract = { tradingCost: 0.001, position: [1] };
  const named = scratchFile("coloured.json", baseTrade({ asset: { name }, contract }));
  const history = scratchFile("coloured.csv", `date,"${name}"\n2018-04-03,1\n2018-04-04,1.01\n2018-04-05,1.03\n`);
  const folder = scratchFile(process.platform === "win32" ? "Z" : "\u001b[31mZ");
  for (const args of [
    ["price", named, "--greeks=all"],
    ["scenarios", named, "--days", "1"],
    ["scenarios", named, "--assets", "B"],
    ["compare", named, "--methods", "constant", ...ON_WASM],
    ["estimate", history],
    ["serve", "--out", folder],
  ]) {
    const { stdout, stderr } = await runCli(args);
    assert.match(stdout + stderr, "Z", args[0]);
    assert.not.match(stdout + stderr, /(?!\n)[\p{Cc}\p{Cf}\p{Zl}]|2J.?\n/u, args[0]);
  }
  assert.is(formatTable([["a\nb", "c"]]), "a\ufffdb  c");
});

test("a bound that was asked for and is missing leaves the price, with the cause and exit code 1", async () => {
  const args = ["price", "examples/continuous.json", "--greeks=all", "--width", "0.01", "--json", "--quiet"];
  const { code, stdout, stderr } = await runCli(args);
  const result = JSON.parse(stdout);
  assert.equal([code, result.failed], [1, ["upperBound", "width"]]);
  assertRelative(result.price, 13.1381, 1e-5);
  assert.match(stderr, /^No upper bound .*continuous/);
});

test("further Greeks that fail leave the first ones, and are listed", async () => {
  const onProgress = ({ stage }) => {
    if (stage !== "grid") throw new Error("Out of memory");
  };
  const { greeks, failed } = await price(baseTrade(), { greeks: "all", onProgress });
  assert.equal([failed, greeks.delta.length, greeks.gamma], [["greeks"], 1, undefined]);
});

test("a closed-form price loads no GPU library and starts no worker", async () => {
  const probe = `process.on("worker", () => console.error("a worker"));
    process.on("exit", () => console.error(process.report.getReport().sharedObjects.filter((name) => name.endsWith(".node"))));`;
  const { code, stdout, stderr } = await runNode([
    "--require",
    scratchFile("probe.cjs", probe),
    "dist/cli.js",
    "price",
    "examples/continuous.json",
  ]);
  assert.equal([code, stderr], [0, "[]\n"]);
  assert.match(stdout, "13.1381");
});

test("Ctrl-C, even doubled by a wrapper, saves a checkpoint, and --resume ends with the file and the price of an unbroken run", async () => {
  const [whole, broken] = [scratchFile("whole.safetensors"), scratchFile("broken.safetensors")];
  const args = ["train", trade, "--iterations", "800", ...ON_WASM];
  const watch = (child, stderr) =>
    stderr.includes("Training") && !child.killed && child.kill("SIGINT") && setTimeout(() => child.kill("SIGINT"), 2);
  scratchFile("broken.safetensors", "earlier work");
  const { code, stderr } = await runCli([...args, "--out", broken], { watch });
  assert.is(code, 130, stderr);
  assert.is(readFileSync(`${broken}.previous`, "utf8"), "earlier work");
  assert.ok(loadPolicy(readFileSync(broken)).iteration < 800);
  await jsonFrom([...args, "--out", broken, "--resume"]);
  const trained = await jsonFrom([...args, "--out", whole]);
  assert.ok(readFileSync(broken).equals(readFileSync(whole)));
  assert.is((await jsonFrom(["price", trade, "--policy", whole, "--no-upper-bound", ...ON_WASM])).price, trained.price);
});

test("training is saved when its terminal hangs up, and goes on when nothing reads its progress", async () => {
  const out = scratchFile("hung.safetensors");
  const args = ["train", trade, "--out", out, "--threads", "1", "--batch-size", "32", ...ON_WASM];
  const hangUp = (child) => (child.stderr.destroy(), child.kill("SIGHUP"));
  assert.is((await runCli([...args, "--iterations", "100000"], { watch: hangUp })).code, 129);
  assert.ok(loadPolicy(readFileSync(out)).iteration > 0);

  // A note comes first, and training's last iteration is always reported.
  const unread = scratchFile("unread.safetensors");
  const head = (child) => (child.stderr.destroy(), child.stdout.destroy());
  const { code } = await runCli([...args.with(3, unread), "--iterations", "100", "--resume"], { watch: head });
  assert.equal([code, loadPolicy(readFileSync(unread)).iteration], [0, 100]);
});

test("a signal's handlers are set aside only while a large file is taken apart", () => {
  const handler = () => {};
  process.on("SIGTERM", handler);
  const isHandled = () => process.listeners("SIGTERM").includes(handler);
  const [small, large] = [1000, 2 ** 21].map((size) => scratchFile(`${size}.csv`, "x".repeat(size)));
  assert.equal([inFile(small, isHandled), inFile(large, isHandled), isHandled()], [true, false, true]);
  assert.throws(() => inFile(large, () => JSON.parse("")));
  assert.ok(isHandled());
  process.off("SIGTERM", handler);
});

test("a log gets a few lines for each stage, however long it takes", () => {
  const { onProgress } = new Terminal({});
  const [lines, write] = [[], Reflect.get(process.stderr, "write")];
  let now = performance.now();
  performance.now = () => (now += 60_000);
  process.stderr.write = (line) => lines.push(line);
  for (const [stage, methods] of [
    ["training", ["a2c"]],
    ["training", ["pg"]],
    ["simulating", ["a2c", "pg"]],
  ]) {
    for (let i = 0; i <= 100; i++) onProgress({ stage, method: methods[i % methods.length], fraction: i / 100 });
  }
  delete performance.now;
  process.stderr.write = write;
  assert.is(lines.map((line) => /(\d+)%/.exec(line)[1]).join(" "), Array(3).fill("0 25 50 75 100").join(" "));
});

test("a trade that is too large to learn gets the cause, and the setting that would fit", async () => {
  const assets = [100, 90].map((spot) => ({ spot, volatility: 0.3 }));
  const long = scratchFile("long.json", { market: { assets }, contract: { maturity: 1, steps: 100_000 } });
  // Each of the 100,000 steps of a path holds 160 numbers, so 24 paths fit in 400 million.
  const advice = /with 100000 steps, 2 assets .* batch size to at most 24, or .* call-rule\n$/;
  for (const [flags, subject] of [
    [[], /^Error: This trade is too large for a2c to learn/],
    [["--batch-size", "27"], /^Error: --batch-size is too large/],
  ]) {
    const { code, stderr } = await runCli(["price", long, "--quiet", ...flags]);
    assert.is(code, 2);
    assert.match(stderr, subject);
    assert.match(stderr, advice);
  }
  const { stderr } = await runCli(["price", trade, "--method", "pg", "--inner-paths", "1000000"]);
  assert.match(stderr, /^Error: --inner-paths is too large/);
});

test("compare prints each strategy against the best and the exact price", async () => {
  const { stdout } = await runCli(["compare", trade, "--methods", "constant,call-rule", ...ON_WASM]);
  assert.match(
    stdout,
    /call-rule .* best .*%\nconstant \(buy and hold\) +11\.92\d+ .* -7\.7\d+%\n\nThe exact price is 12\.9190/,
  );
});

test("devices says why a back end is unavailable, and asking for it fails", async () => {
  const env = { VK_ICD_FILENAMES: scratchFile("no-driver.json") };
  const { auto, devices } = await jsonFrom(["devices"], { env });
  if (devices[0].available) return assert.not(devices[0].software); // a GPU that is not reached through Vulkan
  assert.equal([auto, devices.map(({ available }) => available)], ["wasm", [false, true, true]]);
  assert.match(devices[0].reason, /adapter|webgpu/);
  assert.is((await runCli(["price", trade, "--backend", "webgpu"], { env })).code, 1);
});

test("bad input gets one line that names the cause, and exit code 2", async () => {
  const misspelt = scratchFile("misspelt.json", baseTrade({ asset: { vol: 0.2 } }));
  const refusals = [
    [["price", misspelt], /assets\[0\] has no field "vol"; did you mean "volatility"/],
    [["price", scratchFile("broken.json", '{\n"market": }')], /line 2/],
    [["price", scratchFile("absent.json")], /no such file/],
    [["price"], /needs a TRADE file/],
    [["prize", trade], /did you mean price/],
    [["price", trade, "--path", "5"], /did you mean --paths/],
    [["price", trade, "--paths", "many"], /--paths must be a number/],
    [["price", trade, "--seed"], /--seed needs a value/],
    [["price", trade, "--method", "a2c", "--batch-size", "0"], /--batch-size must be a whole number/],
    [["price", trade, "--policy", trade], /policy in .*trade.json is not a safetensors file/],
    [["train", trade], /--out is missing/],
    [["train", trade, "--out", trade], /one of the inputs/],
    [["train", trade, "--out", scratchFile("absent/policy.safetensors")], /folder does not exist/],
  ];
  for (const [args, message] of refusals) {
    const { code, stdout, stderr } = await runCli(args);
    assert.equal([code, stdout, stderr.split("\n").length], [2, "", 2], stderr);
    assert.match(stderr, message);
  }
});

test("flags take their values in every usual form, and every hyper-parameter has one", () => {
  const words = ["a", "--hidden=8,4", "--no-anneal", "--iterations", "1e3", "--entropy", "-1", "--", "--b"];
  const flags = { hidden: [8, 4], anneal: false, iterations: 1000, entropy: -1 };
  assert.equal(readArguments(words, LEARNING_FLAGS), { operands: ["a", "--b"], flags });
  assert.equal(Object.keys(LEARNING_FLAGS).sort(), LEARNING_OPTIONS.toSorted());
});

test("--version is the package's", async () => {
  const { version } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));
  assert.is((await runCli(["--version"])).stdout, `${version}\n`);
});

test("estimate names the file, or the flag, that is at fault", async () => {
  const input = "date,A\n03/04/2018,1\n04/04/2018,1.01\n05/04/2018,1.03\n";
  const history = scratchFile("history.csv", input);
  for (const [flags, message] of [
    [[], /^Error: .*history.csv, line 2.*--date-order/],
    [["--window", "1"], /^Error: --window must be/],
  ]) {
    const { code, stdout, stderr } = await runCli(["estimate", history, ...flags]);
    assert.equal([code, stdout], [2, ""]);
    assert.match(stderr, message);
  }
  const { stdout, stderr } = await runCli(["estimate", "-", "--date-order", "dmy", "--json", "--quiet"], { input });
  assert.equal([JSON.parse(stdout).assets[0].spot, stderr], [1.03, ""]);
});

test.run();
