import { expect, test } from '@jest/globals';
import { AddressPool } from './addresses.js';

test('a sandbox gets its earlier addresses back only if no other holds them', async () => {
  const first = await AddressPool.claim([]);
  const address = first.take()!;
  const second = await AddressPool.claim([address]);
  first.close();
  const third = await AddressPool.claim([address]);
  second.close();
  third.close();

  expect(second.take(address)).not.toBe(address);
  expect(third.take()).not.toBe(address);
  expect(third.take(address)).toBe(address);
});
