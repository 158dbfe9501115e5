// npm run web: serves the page on this machine only, or with --out writes it for any static host.

import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { buildPage } from "../web/page/html.ts";

const USAGE = `Usage: npm run web -- [--port N] [--no-isolation]
       npm run web -- --out DIR

  --port N        Serve on this port (default 8080; 0 takes any free one)
  --no-isolation  Leave out the headers that allow threads, as most static hosts do
  --out DIR       Write the page as DIR/index.html, and serve nothing`;

const FLAGS = {
  port: { type: "string" },
  "no-isolation": { type: "boolean" },
  out: { type: "string" },
  help: { type: "boolean" },
};
const LOOPBACK = "127.0.0.1";
const ISOLATION = { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" };

function readFlags() {
  const { values } = parseArgs({ options: FLAGS });
  const { port = "8080", out } = values;
  if (!/^\d+$/.test(port) || Number(port) > 65_535)
    throw new Error(`--port must be from 0 to 65535, not "${String(port)}"`);
  if (out === "") throw new Error("--out needs a folder");
  if (out && Object.keys(values).length > 1) throw new Error("--out serves nothing, so it takes no other flag");
  return { ...values, port: Number(port) };
}

async function write(out) {
  // npm runs scripts in the package's folder, wherever it was called from.
  const folder = resolve(process.env.INIT_CWD ?? ".", out);
  const page = await buildPage();
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "index.html"), page);
  return `The page is ${join(folder, "index.html")}`;
}

async function serve(port, isIsolated) {
  const page = await buildPage();
  const headers = {
    "Content-Type": "text/html; charset=utf-8",
    "Cache-Control": "no-store",
    ...(isIsolated && ISOLATION),
  };
  const server = createServer(({ url }, response) => {
    if (/^\/(index\.html)?(\?|$)/.test(url)) response.writeHead(200, headers).end(page);
    else response.writeHead(404, { "Content-Type": "text/plain" }).end("The page is at /\n");
  });
  await once(server.listen(port, LOOPBACK), "listening").catch((error) => {
    throw error.code === "EADDRINUSE" ? new Error(`Port ${port} is in use: choose another with --port`) : error;
  });
  return `The page is at http://${LOOPBACK}:${server.address().port}/ until you press Ctrl-C`;
}

let flags;
try {
  flags = readFlags();
  console.log(flags.help ? USAGE : await (flags.out ? write(flags.out) : serve(flags.port, !flags["no-isolation"])));
} catch (error) {
  console.error(`Error: ${error.message}`);
  process.exitCode = flags ? 1 : 2;
}
