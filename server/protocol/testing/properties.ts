// What the property tests of all parsers share.
import fc from 'fast-check';

/** The same inputs at each run. `FUZZ_SEED` and `FUZZ_RUNS` try others, and more. */
export const seeded = (numRuns = 200) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Number(process.env.FUZZ_RUNS ?? numRuns),
});

export const anyBuffer = (maxLength = 40) => fc.uint8Array({ maxLength, size: 'max' }).map((data) => Buffer.from(data));
export const anyBytes = (maxLength = 40) => anyBuffer(maxLength).map((data) => data.toString('latin1'));

/** Mostly the bytes that make a length or a count huge. */
const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));

/** Edits that cut, overwrite and insert. Near-valid input gets further into a parser than noise does. */
export const damage = fc
  .array(
    fc.record({ at: fc.nat(), removed: fc.oneof(fc.nat(2), fc.nat(300)), added: fc.array(byte, { maxLength: 8 }) }),
    {
      minLength: 1,
      maxLength: 3,
    },
  )
  .map((edits) => (data: Buffer): Buffer => {
    for (const { at, removed, added } of edits) {
      const place = at % (data.length + 1);
      const skipped = removed === 1 ? added.length : removed;
      data = Buffer.concat([data.subarray(0, place), Buffer.from(added), data.subarray(place + skipped)]);
    }
    return data;
  });

/** Text made of the pieces that mean something to a parser, with other characters between them. */
export const textFrom = (...pieces: string[]) =>
  fc
    .array(
      fc.oneof(
        { arbitrary: fc.constantFrom(...pieces), weight: 5 },
        { arbitrary: fc.string({ unit: 'binary', maxLength: 2 }), weight: 1 },
      ),
      { maxLength: 30 },
    )
    .map((parts) => parts.join(''));

/** The result, or undefined if it is refused with one of the errors that callers expect. Any other is thrown. */
export function parsedOrRefused<T>(parse: () => T, ...expected: (new (...args: never[]) => Error)[]): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (expected.some((type) => error instanceof type)) return undefined;
    throw error;
  }
}

/**
 * Long runs of each piece, in each frame. A parser that is quadratic on one of them takes minutes,
 * where a linear one takes milliseconds, so no clock is needed.
 */
export function* longRuns(pieces: string[], frames: ((run: string) => string)[] = [(run) => run]): Generator<string> {
  for (const frame of frames) for (const piece of pieces) yield frame(piece.repeat(500_000 / piece.length));
}
