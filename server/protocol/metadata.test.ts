import { expect, test } from '@jest/globals';
import { Metadata, metadataPart, rangeMutation, setMutation } from './metadata.js';
import { MutationType } from './mutation.js';
import { MessageBuilder, readMutations } from './routing.js';
import { shardRow } from './shards.js';
import { SHARD_PREFIX } from './system-keys.js';

const shard = (begin, owners, target?) => setMutation(shardRow({ begin, owners, target }));
const clearShards = (begin, end) =>
  rangeMutation(MutationType.ClearRange, { begin: SHARD_PREFIX + begin, end: SHARD_PREFIX + end });

/** What each tag is told when the changes are made and the mutations committed. */
function route(metadata, changes, mutations = []) {
  for (const change of changes) metadata.apply(change);
  const builder = new MessageBuilder(metadata);
  for (const mutation of mutations) builder.add(mutation);
  const told = {};
  for (const { tags, data } of builder.finish()) {
    readMutations(data, ({ type, key, value }) => {
      for (const tag of tags) (told[tag] ??= []).push(`${MutationType[type]} ${key} ${value}`);
    });
  }
  return told;
}

function twoShards() {
  const metadata = new Metadata();
  route(metadata, [shard('', [1, 2]), shard('m', [2, 3])]);
  return metadata;
}

test('a clear is cut at the boundaries of shards', () => {
  expect(route(twoShards(), [], [rangeMutation(MutationType.ClearRange, { begin: 'a', end: 'z' })])).toEqual({
    1: ['ClearRange a m'],
    2: ['ClearRange a m', 'ClearRange m z'],
    3: ['ClearRange m z'],
  });
});

test('a move tells the newcomer before its first mutation, and at its end the server that leaves', () => {
  const metadata = twoShards();
  const write = [setMutation(['a', 'v'])];
  expect(route(metadata, [shard('', [1, 2], [2, 4])], write)).toEqual({
    1: ['Set a v'],
    2: ['Set a v'],
    4: ['AssignRange  m', 'Set a v'],
  });
  expect(route(metadata, [shard('', [2, 4])], write)).toEqual({
    1: ['UnassignRange  m'],
    2: ['Set a v'],
    4: ['Set a v'],
  });
});

test('rewriting, splitting and merging shards hands nothing over', () => {
  const metadata = twoShards();
  expect(route(metadata, [clearShards('m', '\xff\xff'), shard('m', [3, 2]), shard('t', [2, 3])])).toEqual({});
  expect(metadata.routes.at('m').end).toBe('t');
  expect(route(metadata, [clearShards('m', '\xff\xff'), shard('m', [2, 3])])).toEqual({});
  expect(metadata.routes.at('m').end).toBe('\xff\xff');
});

test('only what falls under the metadata keys is metadata', () => {
  const mutations = [
    setMutation(['user', '']),
    setMutation(['\xff\x02/other', '']),
    setMutation(['\xff/dbLocked', '']),
    rangeMutation(MutationType.ClearRange, { begin: '\xff\x03', end: '\xff\xff' }),
  ];
  expect(metadataPart(mutations).map(({ key, value }) => [key, value])).toEqual([
    ['\xff/dbLocked', ''],
    ['\xff/', '\xff0'],
  ]);
});
