import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { mutationCodec } from '../mutation.js';
import { SERVICES } from '../services/all.js';
import { anyBuffer, anyBytes, damage, parsedOrRefused, seeded } from '../testing/properties.js';
import * as codecs from './codec.js';
import { Lane } from './service.js';
import { IllTyped } from './shape.js';
import { Malformed, Reader } from './wire.js';

const { array, decode, encode, optional, struct } = codecs;
const bytes = anyBytes(100);

/** A codec of any build, with the values that it takes. */
const { typed } = fc.letrec((tie) => ({
  typed: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      [codecs.uint, fc.maxSafeNat()],
      [codecs.bool, fc.boolean()],
      [codecs.bytes, bytes],
      [codecs.blob, anyBuffer()],
      [codecs.text, fc.string({ unit: 'grapheme' })],
      [codecs.row, fc.tuple(bytes, bytes)],
      [codecs.keyRange, fc.record({ begin: bytes, end: bytes })],
      [mutationCodec, fc.record({ type: fc.nat(255), key: bytes, value: bytes })],
    ),
    tie('typed').map(([codec, values]) => [array(codec), fc.array(values, { maxLength: 4 })]),
    fc
      .tuple(tie('typed'), tie('typed'))
      .map(([[a, first], [b, second]]) => [
        struct({ first: a, second: optional(b) }),
        fc.record({ first, second: fc.option(second, { nil: undefined }) }),
      ]),
  ),
}));
const samples = typed.chain(([codec, values]) => fc.tuple(fc.constant(codec), values));

test('values round-trip, and any shorter message is malformed', () => {
  const property = fc.property(samples, fc.nat(), ([codec, value], cut) => {
    const data = encode(codec, value);
    expect(decode(codec, data)).toEqual(value);
    expect(() => decode(codec, data.subarray(0, cut % data.length))).toThrow(Malformed);
  });
  fc.assert(property, seeded());
});

test('a damaged message is malformed, or holds no more than its bytes can', () => {
  const property = fc.property(samples, damage, ([codec, value], spoil) => {
    const data = spoil(encode(codec, value));
    const read = parsedOrRefused(() => decode(codec, data), Malformed);
    // A byte that is no UTF-8 comes back as a character of three.
    if (read !== undefined) expect(encode(codec, read).length).toBeLessThanOrEqual(3 * data.length);
  });
  fc.assert(property, seeded());
});

test('every request and reply of the protocol refuses noise with a typed error, or reads what it would write', () => {
  const methods = SERVICES.flatMap((service) => Object.values(service));
  const small = fc
    .array(fc.oneof(fc.nat(3), fc.nat(255)), { maxLength: 60, size: 'max' })
    .map((all) => Buffer.from(all));
  const property = fc.property(small, fc.json(), (noise, json) => {
    for (const { request, reply, lane } of methods) {
      const data = lane === Lane.Control ? encode(codecs.text, json) : noise;
      for (const codec of [request, reply]) {
        const value = parsedOrRefused(() => decode(codec, data), Malformed, IllTyped);
        if (value !== undefined) expect(decode(codec, encode(codec, value))).toEqual(value);
      }
    }
  });
  fc.assert(property, seeded(50));
});

test('lengths and counts are checked before anything is allocated', () => {
  const huge = encode(codecs.uint, 2 ** 52);
  for (const codec of [codecs.bytes, codecs.blob, array(codecs.nothing)]) {
    expect(() => decode(codec, huge)).toThrow(Malformed);
  }
  expect(() => decode(codecs.uint, Buffer.alloc(20, 0xff))).toThrow('too large');
  const nested = array(array(codecs.bool));
  const reader = Object.assign(new Reader(encode(nested, Array(10).fill(Array(10).fill(true)))), { itemsLeft: 100 });
  expect(() => nested.read(reader)).toThrow('too many items');
});
