// A stored value: the CRC-32 of the key (as UTF-8) and the value, in 4 little-endian bytes, and then the value.
import { crc32 } from 'node:zlib';
import type { Bytes } from '../../bytes.js';

const CHECKSUM_BYTES = 4;
/** Up to this length a loop in JavaScript beats a call into Node.js. */
const SHORT = 128;

const STEPS = Int32Array.from({ length: 256 }, (_, byte) => ~crc32(Uint8Array.of(byte), 0xffffffff));

export function packRow(key: Bytes, value: Bytes): Buffer {
  const stored = Buffer.allocUnsafe(CHECKSUM_BYTES + value.length);
  if (value.length > SHORT) stored.write(value, CHECKSUM_BYTES, 'latin1');
  else for (let i = 0; i < value.length; i++) stored[CHECKSUM_BYTES + i] = value.charCodeAt(i);
  stored.writeUInt32LE(checksum(key, stored));
  return stored;
}

/** Undefined if the checksum fails. */
export function unpackRow(key: Bytes, stored: Buffer): Bytes | undefined {
  if (stored.length < CHECKSUM_BYTES || stored.readUInt32LE(0) !== checksum(key, stored)) return undefined;
  return stored.toString('latin1', CHECKSUM_BYTES);
}

function checksum(key: Bytes, stored: Buffer): number {
  if (stored.length > SHORT) return crc32(stored.subarray(CHECKSUM_BYTES), keyChecksum(key));
  let crc = ~keyChecksum(key);
  for (let i = CHECKSUM_BYTES; i < stored.length; i++) crc = step(crc, stored[i]!);
  return ~crc >>> 0;
}

function keyChecksum(key: Bytes): number {
  if (key.length > SHORT) return crc32(key);
  let crc = -1;
  for (let i = 0; i < key.length; i++) {
    const code = key.charCodeAt(i);
    crc = code < 0x80 ? step(crc, code) : step(step(crc, 0xc0 | (code >> 6)), 0x80 | (code & 0x3f));
  }
  return ~crc >>> 0;
}

const step = (crc: number, byte: number) => STEPS[(crc ^ byte) & 255]! ^ (crc >>> 8);
