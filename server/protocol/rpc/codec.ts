import type { Bytes, KeyRange, Row } from '../../runtime/bytes.js';
import { IllTyped, type Shape } from './shape.js';
import { Reader, Writer } from './wire.js';

export interface Codec<T> {
  write(writer: Writer, value: T): void;
  read(reader: Reader): T;
}

export type Decoded<C> = C extends Codec<infer T> ? T : never;

export function encode<T>(codec: Codec<T>, value: T): Buffer {
  const writer = new Writer();
  codec.write(writer, value);
  return writer.finish();
}

export function decode<T>(codec: Codec<T>, buffer: Buffer): T {
  return codec.read(new Reader(buffer));
}

export const nothing: Codec<void> = { write() {}, read() {} };
export const uint: Codec<number> = { write: (w, value) => w.uint(value), read: (r) => r.uint() };
export const bool: Codec<boolean> = { write: (w, value) => w.byte(value ? 1 : 0), read: (r) => r.byte() !== 0 };
export const bytes: Codec<Bytes> = { write: (w, value) => w.bytes(value), read: (r) => r.bytes() };
export const blob: Codec<Buffer> = { write: (w, value) => w.blob(value), read: (r) => r.blob() };
export const text: Codec<string> = {
  write: (w, value) => w.blob(Buffer.from(value)),
  read: (r) => r.blob().toString(),
};

/** A right that a request claims. It travels outside the body: see `Method.claims`. */
export const claim: Codec<boolean> = { write() {}, read: (r) => r.claimed };

export const keyRange: Codec<KeyRange> = {
  write: (w, { begin, end }) => (w.bytes(begin), w.bytes(end)),
  read: (r) => ({ begin: r.bytes(), end: r.bytes() }),
};

export const row: Codec<Row> = {
  write: (w, row) => (w.bytes(row[0]), w.bytes(row[1])),
  read: (r) => [r.bytes(), r.bytes()],
};

export function optional<T>(codec: Codec<T>): Codec<T | undefined> {
  return {
    write(writer, value) {
      writer.byte(value === undefined ? 0 : 1);
      if (value !== undefined) codec.write(writer, value);
    },
    read: (reader) => (reader.byte() === 0 ? undefined : codec.read(reader)),
  };
}

export function array<T>(codec: Codec<T>): Codec<readonly T[]> {
  return {
    write(writer, items) {
      writer.uint(items.length);
      for (const item of items) codec.write(writer, item);
    },
    read(reader) {
      const items: T[] = [];
      for (let left = reader.items(); left > 0; left--) items.push(codec.read(reader));
      return items;
    },
  };
}

/** The fields, in the order given. */
export function struct<T extends object>(fields: { [K in keyof T]: Codec<T[K]> }): Codec<Readonly<T>> {
  const names = Object.keys(fields) as (keyof T)[];
  return {
    write(writer, value) {
      for (const name of names) fields[name].write(writer, value[name]);
    },
    read(reader) {
      const value = {} as T;
      for (const name of names) value[name] = fields[name].read(reader);
      return value;
    },
  };
}

/**
 * For the whole of a message off the hot path. JSON turns undefined in an array, NaN and Infinity into null: keep
 * them out.
 */
export function json<T>(shape: Shape<T>, maxBytes = Infinity): Codec<T> {
  return {
    write: (writer, value) => text.write(writer, JSON.stringify(value) ?? ''),
    read(reader) {
      const source = reader.blob();
      if (source.length > maxBytes) throw new IllTyped(`at most ${maxBytes} bytes`);
      let value: unknown;
      try {
        if (source.length > 0) value = JSON.parse(source.toString());
      } catch {
        throw new IllTyped('JSON');
      }
      shape(value);
      return value as T;
    },
  };
}
