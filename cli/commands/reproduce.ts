import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../../pricing/host.ts";
import { type PaperOptions, PARTS, readPaperOptions, reproduce } from "../../web/measure/paper.ts";
import { gapRows } from "../../web/tables.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS } from "../common-flags.ts";
import { fileFailure } from "../files/failure.ts";
import { formatTable } from "../format.ts";
import { describeFiles, reserveReport, saveReport } from "../report.ts";
import { waitFor } from "../waiting.ts";

async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "EEXIST"
      ? new InputError(`must be a folder, but ${path} is a file`, "out")
      : fileFailure(error, "write", path);
  });
}

export const command = defineCommand({
  description: `Runs the paper's experiments, and judges each strategy against the exact price. It takes some minutes, and writes
DIR/report.html, which opens offline, and the figures' data in DIR/report.data.json.`,
  flags: {
    out: { type: "text", value: "DIR", help: "The folder to write in, which is made if need be (required)" },
    quick: { type: "switch", help: "Train little and simulate few paths: every figure, but rough" },
    only: { type: "list", value: "A,B", help: `From ${PARTS.join(", ")} (default: all)` },
    preset: { type: "text", value: "NAME", help: "tuned (default), or paper: the paper's far slower settings" },
    ...DEVICE_FLAGS,
  },
  async run({ flags: { out, ...flags }, terminal, signal }) {
    if (!out) throw new InputError("is missing: give the folder to write the report in", "out");
    const options = readPaperOptions({ ...flags, signal, onProgress: terminal.onProgress } as PaperOptions);
    await makeFolder(out);
    const files = await reserveReport(join(out, "report.html"));
    const running = reproduce(options, (title, number, count) => terminal.note(`${number} of ${count}: ${title}`));
    const report = await waitFor(running, terminal, signal);
    await saveReport(files, report, terminal);

    const { studies, seconds } = report;
    const rows = gapRows(studies);
    const table = `Each strategy against the exact price:\n\n${formatTable(rows, [...rows[0]!.keys()].slice(1))}\n\n`;
    const experiments = studies.map(({ title, trade, comparison }) => ({ title, trade, ...comparison }));
    const ending = `${describeFiles(files)} It took ${seconds.toFixed(0)} s.`;
    terminal.result({ ...files, seconds, experiments }, () => (studies.length > 0 ? table : "") + ending);
  },
});
