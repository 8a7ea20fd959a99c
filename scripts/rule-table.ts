// npm run docs:rules: rewrites the table at the end of docs/conformance.md from the rules themselves.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { rules } from '../lib/conformance/index.js';

const START = '<!-- From here on, `npm run docs:rules` writes this page. -->';
const END = '<!-- End of the rules. -->';

export function rulesTable(): string {
  const rows = rules.map(
    ({ id, severity, requirement, clause }) => `| \`${id}\` | ${severity} | ${requirement} | ${clause} |`,
  );
  return [START, '', '| Rule | Severity | Requirement | Clause |', '|---|---|---|---|', ...rows, '', END].join('\n');
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const page = new URL('../docs/conformance.md', import.meta.url);
  writeFileSync(page, `${readFileSync(page, 'utf8').split(START)[0]}${rulesTable()}\n`);
}
