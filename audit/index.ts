export { audit, type AuditOptions } from "./audit.ts";
export type { Check } from "./check.ts";
export { auditFunction, type FunctionAuditOptions } from "./function.ts";
export type { AuditReport, ErrorBudget } from "./report.ts";
export { auditTrade, type TradeAuditOptions } from "./trade.ts";
