import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { join, resolve } from "node:path";
import { InputError, readNumber } from "../../pricing/host.ts";
import { page } from "../../web/page/html.built.ts";
import { defineCommand } from "../command.ts";
import { makeFolder } from "../files/atomic.ts";
import { writePage } from "../files/keep.ts";
import type { Terminal } from "../terminal.ts";

const LOOPBACK = "127.0.0.1";
const DEFAULT_PORT = 8080;
/** Browsers share memory between threads only on a page that has these. */
const ISOLATION = { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" };

async function write(folder: string, terminal: Terminal): Promise<string> {
  await makeFolder(folder);
  const file = join(resolve(folder), "index.html");
  await writePage(file, page, terminal);
  return file;
}

async function listen(port: number, isIsolated: boolean): Promise<Server> {
  const headers = {
    "Content-Type": "text/html; charset=utf-8",
    "Cache-Control": "no-store",
    ...(isIsolated && ISOLATION),
  };
  const server = createServer(({ url = "" }, response) => {
    if (/^\/(index\.html)?(\?|$)/.test(url)) response.writeHead(200, headers).end(page);
    else response.writeHead(404, { "Content-Type": "text/plain" }).end("The page is at /\n");
  });
  await once(server.listen(port, LOOPBACK), "listening").catch((error: NodeJS.ErrnoException) => {
    const cause = { EADDRINUSE: "is in use", EACCES: "needs privileges" }[error.code ?? ""];
    throw cause ? new Error(`Port ${port} ${cause}: choose another with --port`) : error;
  });
  return server;
}

export const command = defineCommand({
  description: `Serves the browser page, to this machine only, until Ctrl-C. The page prices a trade from a form, and runs the
benchmark and the audit. All its work is done in the browser.`,
  flags: {
    port: { type: "number", value: "N", help: `Serve on this port (default ${DEFAULT_PORT}; 0 takes any free one)` },
    isolation: { type: "switch", help: "On by default; --no-isolation leaves out the headers that allow threads" },
    out: {
      type: "text",
      value: "DIR",
      help: "Write the page as DIR/index.html, for any static host, and serve nothing",
    },
  },
  async run({ flags, terminal, signal }) {
    const { port = DEFAULT_PORT, isolation = true, out } = flags;
    if (out !== undefined) {
      if (Object.keys(flags).length > 1) throw new InputError("serves nothing, so it takes no other flag", "out");
      const file = await write(out, terminal);
      return terminal.result({ file }, () => `The page is ${file}`);
    }
    const server = await listen(readNumber(port, "port", { min: 0, max: 65_535, integer: true }), isolation);
    const url = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`;
    terminal.result({ url }, () => `The page is at ${url} until you press Ctrl-C`);
    if (!signal.aborted) await once(signal, "abort");
    server.close().closeAllConnections();
  },
});
