// Syncing a file that has grown waits for the file system's own journal, which takes many times as long as the data.
// So small appends go into spare room that an earlier one has written ahead.
import { constants, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type AppendFile, SPARE_BYTE } from '../runtime.js';
import { syncFolder } from './files.js';
import { onDisk } from './system-error.js';

const SPARE_BYTES = 256 << 10;
/** For a larger one, writing everything twice would cost more than it saves. */
const SMALL_APPEND_BYTES = 32 << 10;

export async function openForAppend(path: string, length: number): Promise<AppendFile> {
  const file = await open(path, constants.O_WRONLY | constants.O_CREAT);
  try {
    await file.truncate(length);
    await file.sync();
    await syncFolder(dirname(path));
  } catch (error) {
    await file.close();
    throw error;
  }
  let fileBytes = length;

  async function append(data: Buffer): Promise<void> {
    const grows = length + data.length > fileBytes && data.length <= SMALL_APPEND_BYTES;
    const padded = grows ? Buffer.concat([data, Buffer.alloc(SPARE_BYTES, SPARE_BYTE)]) : data;
    // A full disk may take the data and not all of the spare room.
    let written = 0;
    while (written < data.length) {
      written += (await file.write(padded, written, padded.length - written, length + written)).bytesWritten;
    }
    fileBytes = Math.max(fileBytes, length + written);
    length += data.length;
  }

  return {
    append: (data) => onDisk('write', path, () => append(data)),
    sync: () => onDisk('sync', path, () => file.datasync()),
    close: () =>
      onDisk('close', path, async () => {
        try {
          if (fileBytes > length) await file.truncate(length);
        } finally {
          await file.close();
        }
      }),
  };
}
