import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { damage, seeded } from '../../protocol/testing/properties.js';
import { useScratchFolders } from '../../runtime/node/testing/scratch.js';
import { StoreFault } from '../container/blob-store.js';
import { parseUrl } from '../container/url.js';
import { keyFinder } from './credentials.js';

const file = join(useScratchFolders()(), 'credentials');
const find = keyFinder(parseUrl('blobstore://key@127.0.0.1/name?bucket=b&region=r'), [file], {});
const findIn = (data) => (writeFileSync(file, data), find());

const text = fc.string({ unit: 'grapheme', minLength: 1 });
const entry = fc.record({ api_key: text, secret: text.map((rest) => `hush${rest}`), token: text });
const format = (account) => JSON.stringify({ accounts: { 'key@127.0.0.1': account } });

test('keys round-trip, in either encoding', async () => {
  const property = fc.asyncProperty(entry, fc.constantFrom('utf8', 'utf16le'), async (given, encoding) => {
    const keys = await findIn(Buffer.from(`\ufeff${format(given)}`, encoding));
    expect(keys).toEqual({ accessKeyId: given.api_key, secretAccessKey: given.secret, sessionToken: given.token });
  });
  await fc.assert(property, seeded(50));
});

test('any other file gives keys that are text, or a fault that quotes none of it', async () => {
  const contents = fc.oneof(
    fc.tuple(entry, damage).map(([given, spoil]) => spoil(Buffer.from(format(given)))),
    fc.json(),
    fc.oneof(fc.jsonValue(), fc.constant('hush')).map((accounts) => JSON.stringify({ accounts })),
    fc.record({ api_key: fc.jsonValue(), secret: fc.jsonValue() }).map(format),
  );
  const property = fc.asyncProperty(contents, (data) =>
    findIn(data).then(
      (keys) => expect(keys).toMatchObject({ accessKeyId: expect.any(String), secretAccessKey: expect.any(String) }),
      (error) => expect([error instanceof StoreFault, error.message.includes('hush')]).toEqual([true, false]),
    ),
  );
  await fc.assert(property, seeded());
});
