// Saving a report: FILE.html, and its figures' data beside it in FILE.data.json.

import { InputError } from "../pricing/host.ts";
import type { Report } from "../web/data.ts";
import { reportPage } from "../web/report/html.ts";
import { checkDistinct, checkWritable } from "./files/atomic.ts";
import { writePage } from "./files/keep.ts";
import { type Terminal, toJson } from "./terminal.ts";

const ENDING = /\.html?$/i;

export interface ReportFiles {
  report: string;
  data: string;
}

/** Fails now if saving would fail after the long work, or would replace one of `inputs`. */
export async function reserveReport(report: string, inputs: readonly string[] = []): Promise<ReportFiles> {
  if (!ENDING.test(report)) throw new InputError("must name a file that ends in .html", "report");
  const files = { report, data: report.replace(ENDING, ".data.json") };
  for (const file of Object.values(files)) {
    await checkDistinct(file, inputs);
    await checkWritable(file);
  }
  return files;
}

export async function saveReport(files: ReportFiles, report: Report, terminal: Terminal): Promise<void> {
  await writePage(files.data, `${toJson(report)}\n`, terminal);
  await writePage(files.report, reportPage(report), terminal);
}

export function describeFiles({ report, data }: ReportFiles): string {
  return `The report is in ${report}, and its data in ${data}.`;
}
