import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { connect, QUEUE_NAME, readAddress } from "../cli/book/redis.ts";
import { VERSION } from "../pricing/host.ts";
import { assertRejects } from "./support/assert.ts";
import { freePort, rowsOf, scratchProject, until } from "./support/book.ts";

const PASSWORD = "hunter/2@secret";
const port = await freePort();
const urlOf = (at, password = PASSWORD) => `redis://:${encodeURIComponent(password)}@127.0.0.1:${at}`;
const REDIS = urlOf(port);
const { path, read, run, start, write } = scratchProject(test, ["bullmq", "ioredis"]);

async function startRedis(at = port, ...others) {
  const flags = ["--bind", "127.0.0.1", "--port", at, "--requirepass", PASSWORD, "--save", "", "--dir", path(".")];
  const server = spawn("redis-server", [...flags, ...others]);
  let log = "";
  server.stdout.on("data", (text) => (log += text));
  await once(server, "spawn").catch(() => assert.unreachable("These tests need redis-server on the PATH"));
  await until(() => /Ready to accept/.test(log) || server.exitCode !== null);
  assert.is(server.exitCode, null, log);
  return server;
}

let server = await startRedis();
process.on("exit", () => server.kill("SIGKILL"));
const redis = new Redis(REDIS, { maxRetriesPerRequest: null }).on("error", () => {});
const queue = new Queue(QUEUE_NAME, { connection: redis }).on("error", () => {});
test.before.each(() => redis.flushall());
test.after(() => {
  redis.disconnect();
  server.kill("SIGKILL");
});

const writeTrades = (rows) => write("trades.csv", ["id,assets,maturity,steps,strike", ...rows, ""].join("\n"));
const strikes = (count, steps) => Array.from({ length: count }, (_, i) => `t${i},A B,1,${steps},${i}`);
const BOOK = "book trades.csv --market market.json";
const ENDLESS = "--method a2c --iterations 1000000";
const startWorker = (flags = "--stall-timeout 1") => start(`worker --queue ${REDIS} --threads 1 ${flags}`);
const untilActive = (count) => until(async () => (await queue.getActiveCount()) === count);
const jobsLeft = () => queue.getJobCountByTypes("waiting", "active", "completed", "failed");

async function mock(serve) {
  const listener = createServer((socket) => serve(socket.on("error", () => {}))).listen(0, "127.0.0.1");
  await once(listener.unref(), "listening");
  return urlOf(listener.address().port);
}
// Begun now, so that its wait passes while the other tests run.
const silence = connect(readAddress(await mock((socket) => socket.resume())), new AbortController().signal).catch(
  String,
);

test("with one of two workers killed mid-trade, every trade appears once, equal to the local result", async () => {
  writeTrades([...strikes(6, 3), "twin,A B,1,3,0", "bad,A,1,0,", "unfit,A,1,continuous,"]);
  const command = `${BOOK} --method a2c --iterations 10 --hidden 4 --paths 256 --seed 3`;
  const local = await run(command);
  // However patient an earlier worker was, this trade's own timeout decides.
  const patient = startWorker("--stall-timeout 3600");
  const stallCheck = `bull:${QUEUE_NAME}:stalled-check`;
  await until(() => redis.exists(stallCheck));
  patient.kill("SIGKILL");
  assert.ok((await redis.pttl(stallCheck)) < 1000);
  await redis.set(stallCheck, 0, "EX", 900);
  const [victim, book] = [startWorker(), start(`${command} --queue ${REDIS} --out shared.csv`)];
  // Frozen first, to be sure that it dies with a trade in hand.
  await untilActive(1);
  victim.kill("SIGSTOP");
  const survivor = startWorker("--stall-timeout 2");
  await until(() => survivor.stderr.includes("Waiting for trades"));
  victim.kill("SIGKILL");

  assert.is((await book.ended).code, 2, book.stderr);
  assert.is(read("shared.csv"), local.stdout);
  assert.is(rowsOf(local.stdout).filter(({ price }) => price > 0).length, 7);
  assert.match(survivor.stderr, "A worker fell silent, so its trade is back in the queue.");
  assert.is(await jobsLeft(), 0);
  await victim.ended; // Its child is gone too.
});

test("a long step of training is no stall, and Ctrl-C hands the trade back", async () => {
  writeTrades(strikes(3, 32));
  // On this back end a single iteration blocks for many times the stall timeout.
  const book = start(`${BOOK} ${ENDLESS} --backend reference --batch-size 2048 --hidden 128,128 --queue ${REDIS}`);
  const worker = startWorker();
  await untilActive(1);
  await sleep(3000);
  const active = await queue.getActive();
  assert.equal(
    active.map((job) => [job.attemptsStarted, job.stalledCounter]),
    [[1, 0]],
  );
  assert.ok(await redis.exists(`bull:${QUEUE_NAME}:${active[0].id}:lock`));

  worker.kill("SIGINT");
  assert.is((await worker.ended).code, 130);
  assert.equal([await queue.getActiveCount(), await queue.getWaitingCount()], [0, 3]);
  book.kill("SIGINT");
  assert.is((await book.ended).code, 130);
  assert.is(await jobsLeft(), 0);
});

test("results that were finished while the book was dead are collected by its next run", async () => {
  writeTrades(strikes(4, 2));
  const command = `${BOOK} --method constant --paths 64`;
  const book = start(`${command} --queue ${REDIS} --out later.csv`);
  await until(async () => (await queue.getWaitingCount()) === 4);
  book.kill("SIGKILL");
  const worker = startWorker("--quiet");
  await until(async () => (await queue.getCompletedCount()) === 4);
  worker.kill("SIGTERM");
  assert.is((await worker.ended).code, 143);
  const env = { PASSPORT_OPTIONS_REDIS_PASSWORD: PASSWORD };
  assert.is((await run(`${command} --queue redis://127.0.0.1:${port} --out later.csv`, { env })).code, 0);
  assert.is(read("later.csv"), (await run(command)).stdout);
});

test("a job whose keys Redis has lost is queued again, and no worker minds", async () => {
  writeTrades(strikes(4, 2));
  const command = `${BOOK} --method constant --paths 64`;
  const [local, book] = [await run(command), start(`${command} --queue ${REDIS}`)];
  const lose = (name) => redis.del(`bull:${QUEUE_NAME}:${name}`);
  const untilWaiting = () => until(async () => (await queue.getWaitingCount()) === 4);
  await untilWaiting();
  await lose("wait");
  await untilWaiting();

  book.kill("SIGSTOP");
  const [first, second] = await queue.getRanges(["waiting"], 0, -1);
  await lose(first);
  const worker = startWorker();
  await until(async () => (await queue.getCompletedCount()) === 3 || worker.child.exitCode !== null);
  assert.is(worker.child.exitCode, null, worker.stderr);
  await lose(second);
  book.kill("SIGCONT");
  await until(() => book.child.exitCode !== null);
  assert.equal([(await book.ended).code, book.stdout, await jobsLeft()], [0, local.stdout, 0]);
});

test("a worker of another release is given no trade", async () => {
  writeTrades(strikes(2, 2));
  const taken = [];
  const older = new Worker("passport-options-0.1.0", async (job) => taken.push(job), { connection: redis });
  await older.waitUntilReady();
  const command = `${BOOK} --method constant --paths 64 --greeks`;
  const book = start(`${command} --queue ${REDIS}`);
  await until(() => book.stderr.includes(`from release ${VERSION}`) || taken.length > 0);
  await older.close();
  assert.equal(taken, []);
  startWorker();
  assert.is((await book.ended).stdout, (await run(command)).stdout);
});

test("a cluster is refused", async () => {
  const at = await freePort();
  const node = await startRedis(at, "--cluster-enabled", "yes", "--cluster-port", await freePort());
  const { code, stderr } = await run(`worker --queue ${urlOf(at)}`).finally(() => node.kill("SIGKILL"));
  assert.is(code, 1);
  assert.match(stderr, /^Error: cannot connect .* part of a cluster; give a single server\n$/);
});

test("two books that share trades both outlast a restart that empties Redis", async () => {
  writeTrades(strikes(4, 2));
  const command = `${BOOK} --method constant --paths 64`;
  const worker = startWorker("--stall-timeout 15");
  await queue.pause();
  const books = [0, 1].map(() => start(`${command} --queue ${REDIS}`));
  await until(() => [worker, ...books].every(({ stderr }) => stderr.includes("Waiting for")));
  server.kill("SIGKILL");
  await once(server, "exit");
  server = await startRedis();
  const local = await run(command);
  assert.is(rowsOf(local.stdout).filter(({ price }) => price > 0).length, 4);
  for (const { ended } of books) assert.is((await ended).stdout, local.stdout);
  assert.match(worker.stderr, /Lost Redis at 127.0.0.1:\d+.*\nRedis at .* is back/);
});

test("a worker without the book's back end leaves the trade to others, and a failed job is a failed row", async () => {
  writeTrades(strikes(1, 2));
  const book = start(`${BOOK} --backend webgpu --queue ${REDIS}`);
  const { code, stderr } = await startWorker("--stall-timeout 15").ended;
  assert.is(code, 1);
  assert.match(stderr, /leaves it to others: .*"webgpu"/);
  const [job] = await queue.getWaiting();

  // What BullMQ records on a job that has outlived too many workers.
  await redis.hset(`bull:${QUEUE_NAME}:${job.id}`, "defa", "job stalled more than allowable limit");
  startWorker();
  assert.is((await book.ended).code, 1);
  assert.match(rowsOf(book.stdout)[0].error, /^line 2: no worker could finish it: job stalled/);
});

test("a Redis that is absent, silent or unwilling is a clear error, with no password in it", async () => {
  writeTrades(strikes(1, 2));
  const absent = urlOf(await freePort());
  const echo = (socket) =>
    socket.on("data", (data) =>
      socket.write(`-ERR no ${PASSWORD} here\r\n`.repeat(String(data).split("*").length - 1)),
    );
  const failures = [
    [`${BOOK} --queue ${absent}`, 1, /^Error: cannot connect to Redis at 127.0.0.1:\d+: .*ECONNREFUSED/],
    [`worker --queue ${absent}`, 1, /ECONNREFUSED/],
    [`worker --queue ${urlOf(port, "hunter3")}`, 1, /WRONGPASS/],
    [`worker --queue ${REDIS}/99`, 1, /DB index is out of range/],
    [`worker --queue ${await mock(echo)}`, 1, /ERR no … here/],
    [`worker --queue ${absent} --seed 9`, 2, /--seed/],
    [`worker ${absent}`, 2, /takes no file/],
  ].map(([line, ...expected]) => [run(line), ...expected]);
  for (const [ended, exitCode, message] of failures) {
    const { code, stdout, stderr } = await ended;
    assert.equal([code, stdout, stderr.split("\n").length], [exitCode, "", 2], stderr);
    assert.match(stderr, message, stderr);
    assert.not.match(stderr, /hunter|secret/);
  }
  assert.match(await silence, /^Error: cannot connect to Redis at 127.0.0.1:\d+: no answer in 5 s$/);
});

test("an address is read in full, and a malformed one is not repeated", async () => {
  assert.equal(readAddress("rediss://me:a%2Fb@[::1]:7000/2"), {
    label: "[::1]:7000",
    options: { host: "::1", port: 7000, db: 2, username: "me", password: "a/b", tls: {} },
  });
  const malformed = ["", "hunter", "http://hunter", "redis://", "redis://:hunter/2@a", "redis://:hunter%@a"];
  for (const text of [...malformed, "redis://me:1/hunter@a", "redis://me:1#hunter@a", "redis://a?password=hunter"]) {
    assert.not.match((await assertRejects(() => readAddress(text), /^queue must be a URL/)).message, "hunter");
  }
});

test.run();
