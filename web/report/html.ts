import type { Report } from "../data.ts";
import { documentOf } from "../document.ts";
import { script, style } from "./assets.built.ts";

export function reportPage(report: Report): string {
  return documentOf({ title: report.title, style, script, data: report });
}
