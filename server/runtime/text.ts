/** Decodes a text file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, any line ending. */
export function decodeText(data: Uint8Array): string {
  return new TextDecoder(detectEncoding(data)).decode(data).replace(/\r\n?/g, '\n');
}

function detectEncoding([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // Every file that we read starts with an ASCII character, so a zero beside it means UTF-16 without a mark.
  if (first && second === 0) return 'utf-16le';
  if (first === 0 && second) return 'utf-16be';
  return 'utf-8';
}
