export { audit, type AuditOptions, type AuditReport } from "./audit.ts";
export type { Check } from "./check.ts";
