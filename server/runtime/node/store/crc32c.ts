const POLYNOMIAL = 0x82f63b78;

/** Row n gives the effect of a byte that has n more bytes after it, so that eight can be taken in one step. */
const TABLE = new Int32Array(8 * 256);
for (let i = 0; i < TABLE.length; i++) {
  let crc = i < 256 ? i : TABLE[i - 256]!;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ POLYNOMIAL : crc >>> 1;
  TABLE[i] = crc;
}

/** The Castagnoli checksum, which LevelDB's files use and Node.js lacks. */
export function crc32c(data: Uint8Array): number {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  let crc = -1;
  let at = 0;
  for (; at + 8 <= data.length; at += 8) {
    const low = crc ^ view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    crc =
      TABLE[0x700 | (low & 255)]! ^
      TABLE[0x600 | ((low >>> 8) & 255)]! ^
      TABLE[0x500 | ((low >>> 16) & 255)]! ^
      TABLE[0x400 | (low >>> 24)]! ^
      TABLE[0x300 | (high & 255)]! ^
      TABLE[0x200 | ((high >>> 8) & 255)]! ^
      TABLE[0x100 | ((high >>> 16) & 255)]! ^
      TABLE[high >>> 24]!;
  }
  for (; at < data.length; at++) crc = TABLE[(crc ^ data[at]!) & 255]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
