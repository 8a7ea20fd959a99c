export type { CheckResult, Finding } from './audit.js';
export { check } from './check.js';
export { type Rule, rules, type Severity } from './rules/index.js';
export type { StreamSummary } from './stream.js';
