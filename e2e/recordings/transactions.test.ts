import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Session } from '../../server/client/api/session.js';
import * as fdb from '../../server/client/index.js';
import { withStandIn } from '../../server/client/testing/stand-in.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { repositoryRoot } from '../support/tools.js';

const recording = join(repositoryRoot, '..', 'shared', 'apple-7.1', 'transactions.jsonl.gz');
const steps = gunzipSync(readFileSync(recording))
  .toString()
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

fdb.setAPIVersion(710);

const bytes = (hex) => Buffer.from(hex, 'hex');
const hex = (buffer) => buffer.toString('hex');
const selector = ([key, orEqual, offset]) => fdb.keySelector(bytes(key), orEqual, offset);

const OPERATIONS = {
  getReadVersion: async (tn) => void (await tn.getReadVersion()),
  get: async (tn, { key }) => (await tn.get(bytes(key)))?.toString('hex') ?? null,
  getKey: async (tn, step) => (await tn.getKey(selector(step.selector)))?.toString('hex') ?? null,
  getRange: async (tn, { begin, end, limit, reverse }) =>
    (await tn.getRangeAll(selector(begin), selector(end), { limit, reverse })).map((row) => row.map(hex)),
  set: (tn, { key, value }) => tn.set(bytes(key), bytes(value)),
  clear: (tn, { key }) => tn.clear(bytes(key)),
  clearRange: (tn, { begin, end }) => tn.clearRange(bytes(begin), bytes(end)),
  atomic: (tn, { type, key, value }) =>
    tn.atomicOp(fdb.MutationType[type[0].toUpperCase() + type.slice(1)], bytes(key), bytes(value)),
  commit: (tn) => tn.rawCommit(),
};

async function replay(db) {
  const open = {};
  for (const [index, { result, error, ...step }] of steps.entries()) {
    const got = { line: index + 1, step, result: undefined, error: undefined };
    try {
      if (step.op === 'begin') open[step.tx] = db.rawCreateTransaction();
      else got.result = await OPERATIONS[step.op](step.snapshot ? open[step.tx].snapshot() : open[step.tx], step);
    } catch (failure) {
      got.error = failure.code ?? failure;
    }
    expect(got).toEqual({ line: index + 1, step, result, error });
  }
}

test("every step gets Apple's answer when the servers send two rows at a time", () =>
  withStandIn(async ({ cluster, servers }) => {
    servers.splitAt(['\x01', 'a\0', 'b', '\x7f', '\x80']);
    servers.pageRows = 2;
    await replay(new fdb.Database(new Session(cluster), fdb.root));
  }));

async function withEngine(options, body) {
  const engine = await Engine.start(options);
  const db = fdb.open(engine.clusterFile);
  try {
    await body(db);
    expect(engine.errors()).toEqual([]);
  } finally {
    db.close();
    await engine.destroy();
  }
}

test("every step gets Apple's answer from one server", () => withEngine({}, replay));

test("every step gets Apple's answer from three servers with tiny shards", () => {
  const args = ['--knob_min_shard_bytes=20', '--knob_max_shard_bytes=40', '--knob_byte_sample_bytes=1'];
  return withEngine({ servers: 3, configuration: { redundancyMode: 'double' }, args }, async (db) => {
    // Splitting takes about as long as a replay, so the shards are made first.
    await db.doOneshot((tn) => steps.forEach(({ op, key }) => op === 'set' && tn.set(bytes(key), 'padding')));
    const boundaries = () => fdb.locality.getBoundaryKeys(db, '', bytes('ff'));
    await eventually('the keys are in several shards', async () => (await boundaries()).length > 4);
    await db.clearRange('', bytes('ff'));
    await replay(db);
  });
});
