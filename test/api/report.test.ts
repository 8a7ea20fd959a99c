import { expect, it } from 'vitest';
import { projectRoot } from '../support/files.js';
import { apiReport } from './report.js';

// Additions are fine: `npx vitest run test/api --update` records them. A changed or removed line may break users.
it('the public API is the one on record', async () => {
  await expect(apiReport(projectRoot)).toMatchFileSnapshot('public-api.txt');
});
