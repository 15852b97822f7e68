import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { decodeLogBlock, LogFileWriter } from '../../server/backup/format/log-file.js';
import { decodeManifest, encodeManifest } from '../../server/backup/format/manifest.js';
import { asRangeFiles, BLOCK_BYTES } from '../../server/backup/format/paths.js';
import { decodeRangeBlock, RangeFileWriter } from '../../server/backup/format/range-file.js';
import { versionBytes } from '../../server/protocol/mutation-log.js';
import { toBuffer } from '../../server/runtime/bytes.js';
import { Agent, runTool, succeed, Tools } from '../support/backup.js';
import { Engine } from '../support/engine.js';
import { repositoryRoot } from '../support/tools.js';

const recordings = join(repositoryRoot, '..', 'shared', 'apple-7.1', 'backup');
const points: { version: number; rows: number; sha256: string }[] = JSON.parse(
  readFileSync(join(recordings, 'container.points.json'), 'utf8'),
);
const RECORDED_URL = 'file:///var/fdb/backups/backup-2026-12-20-01-30-26.059101';

let tools: Tools;
let original: string;
let folder: string;
let url: string;

beforeAll(async () => {
  tools = new Tools(await Engine.start());
  // Small, so that the log files take several passes.
  new Agent(tools.engine, ['--knob_restore_window_bytes=300000']);
  execFileSync('tar', ['xzf', join(recordings, 'container.tar.gz'), '-C', tools.engine.folder]);
  original = join(tools.engine.folder, 'backup');
  folder = join(tools.engine.folder, 'copy');
  url = `file://${folder}`;
});
afterAll(() => tools.engine.destroy());
beforeEach(async () => {
  rmSync(folder, { recursive: true, force: true });
  cpSync(original, folder, { recursive: true });
  await tools.clear();
});

const pathsUnder = (top: string) =>
  (readdirSync(join(original, top), { recursive: true }) as string[])
    .filter((name) => name.includes(','))
    .map((name) => `${top}/${name}`)
    .sort();
const contents = (path: string) => readFileSync(join(original, path));

async function expectState({ version, rows, sha256 }: (typeof points)[number]) {
  await succeed(tools.restore('start', '-r', url, '-v', `${version}`, '-w'));
  const lines = (await tools.rows()).map((row) => `${row.map((bytes) => toBuffer(bytes).toString('hex')).join(' ')}\n`);
  expect(lines).toHaveLength(rows);
  expect(createHash('sha256').update(lines.join('')).digest('hex')).toBe(sha256);
}

test.each(points)("Apple's container restores to its state at version $version", expectState);

test('so it does in the older folder scheme, without key ranges in its manifests, and with a log file twice', async () => {
  const moved = (text: string) => text.replace(/kvranges\/snapshot\.\d+\/0/g, 'ranges/0000/0000');
  for (const path of pathsUnder('kvranges')) cpSync(join(folder, path), join(folder, moved(path)));
  rmSync(join(folder, 'kvranges'), { recursive: true });
  for (const path of pathsUnder('snapshots')) {
    writeFileSync(
      join(folder, path),
      moved(JSON.stringify({ ...JSON.parse(`${contents(path)}`), keyRanges: undefined })),
    );
  }
  for (const path of pathsUnder('logs'))
    cpSync(join(folder, path), join(folder, path.replace(/,\w{32},/, `,${'0'.repeat(32)},`)));
  await expectState(points[1]!);
});

test("our writers give Apple's bytes for the same contents", () => {
  const files = asRangeFiles(pathsUnder('kvranges').map((path) => ({ path, size: contents(path).length })));
  expect(files.length).toBeGreaterThan(100);
  for (const { path } of files) {
    const { begin, end, rows } = decodeRangeBlock(contents(path), true);
    const writer = new RangeFileWriter(begin);
    expect(Buffer.concat([...writer.add(rows), ...writer.finish(end)]).equals(contents(path))).toBe(true);
  }
  for (const path of pathsUnder('logs')) {
    const [data, writer, blocks] = [contents(path), new LogFileWriter(), [] as Buffer[]];
    for (let at = 0; at < data.length; at += BLOCK_BYTES) {
      for (const { version, number, data: value } of decodeLogBlock(data.subarray(at, at + BLOCK_BYTES), false)) {
        blocks.push(...writer.add([[versionBytes(version) + versionBytes(number).slice(4), value]]));
      }
    }
    expect(Buffer.concat([...blocks, ...writer.finish()]).equals(data)).toBe(true);
  }
  for (const path of pathsUnder('snapshots')) {
    const parts = decodeManifest(contents(path)).map((entry) => ({
      ...files.find((file) => file.path === entry.path)!,
      ...entry.range!,
    }));
    const manifest = encodeManifest(parts);
    expect([manifest.path, JSON.parse(manifest.data.toString('latin1'))]).toEqual([
      path,
      JSON.parse(`${contents(path)}`),
    ]);
  }
});

test('describe, expire and the refusals print what Apple printed', async () => {
  const transcript = readFileSync(join(recordings, 'fdbbackup.txt'), 'utf8').replaceAll(RECORDED_URL, url);
  const entries = [...transcript.matchAll(/^\$ (\w+) (.*)\n([^]*?)\[exit (\d+)\]/gm)];
  // What needs a running backup or restore, or the source cluster, is tested with our own.
  const needsMore = /-t |timestamp|blobstore|tags|list| -w|^(delete|discontinue|pause|resume)/;
  const wanted = entries.filter(
    ([, , line, recorded]) => !needsMore.test(line!) && !/^Tag: |does not exist/.test(recorded!),
  );
  expect(wanted.length).toBeGreaterThan(10);
  const empty = await Engine.start();
  try {
    for (const [, name, line, recorded, code] of wanted) {
      const { stdout, stderr, ...ours } = await runTool(
        name!,
        line!.replace(/\/var\/fdb\/\w+\/fdb.cluster/, empty.clusterFile).split(' '),
      );
      const output = stdout + stderr.replace(/^(?=.)/gm, 'stderr: ');
      // Apple's expire redraws its progress line with carriage returns.
      const read = (text: string) =>
        line!.includes('--json') ? JSON.parse(text) : text.replace(/\/usr\/bin\/|\r */g, '');
      expect([line, read(output), ours.code]).toEqual([line, read(recorded!), Number(code)]);
    }
  } finally {
    await empty.destroy();
  }
});

const rangeFile = () => pathsUnder('kvranges')[0]!;
const logFile = () => pathsUnder('logs')[1]!;

test.each([
  ['missing range file', rangeFile, (path: string) => rmSync(path)],
  ['truncated range file', rangeFile, (path: string) => truncateSync(path, 5000)],
  ['truncated log file', logFile, (path: string) => truncateSync(path, 5000)],
  ['log file cut at a block', logFile, (path: string) => truncateSync(path, BLOCK_BYTES)],
  ['garbled log file', logFile, (path: string) => writeFileSync(path, readFileSync(path).fill(7, 0, 20))],
])('a %s fails the restore by name, and leaves nothing', async (_, choose, damage) => {
  damage(join(folder, choose()));
  const { code, stderr } = await tools.restore('start', '-r', url, '-v', `${points[0]!.version}`, '-w');
  expect([code, stderr]).toEqual([1, expect.stringContaining(choose())]);
  expect(await tools.rows()).toEqual([]);
});

test('a missing last log file is not taken for an earlier end', async () => {
  rmSync(join(folder, pathsUnder('logs').at(-1)!));
  const { code, stderr } = await tools.restore('start', '-r', url, '-w');
  expect([code, stderr]).toEqual([1, expect.stringContaining('logs/0000/0000/log,95752101,115752101,')]);
});
