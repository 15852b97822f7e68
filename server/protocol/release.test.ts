import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { PACKAGE_VERSION } from './release.js';

test('the programs report the version of the package', () => {
  const manifest = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  expect(PACKAGE_VERSION).toBe(manifest.version);
});
