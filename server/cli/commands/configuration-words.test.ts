import { expect, test } from '@jest/globals';
import { parseConfiguration, wordsOfDocument } from './configuration-words.js';

test.each([
  ['double ssd-2 logs=4', { redundancyMode: 'double', storageEngine: 'ssd', logs: 4 }],
  ['memory memory-2 resolvers=-1', { storageEngine: 'memory', resolvers: -1 }],
  ['proxies=1', { grvProxies: 1, commitProxies: 1 }],
  ['proxies=8', { grvProxies: 2, commitProxies: 6 }],
  ['proxies=40', { grvProxies: 4, commitProxies: 36 }],
  ['proxies=-1', { grvProxies: -1, commitProxies: -1 }],
  ['triple usable_regions=1 log_routers=-1 remote_logs=-1 regions=[]', { redundancyMode: 'triple' }],
])('configure %s', (line, change) => expect(parseConfiguration(line.split(' '))).toEqual(change));

test.each([
  ['single double', "`single' and `double' contradict each other"],
  ['proxies=3 grv_proxies=2', 'contradict each other'],
  ['logs=two', "logs must be a whole number, not `two'"],
  ['logs=', 'logs must be a whole number'],
  ['constructor', 'There is no mode, engine or setting'],
  ['ssd-rocksdb-v1', 'not supported by this engine'],
  ['usable_regions=2', 'usable_regions=2 is not supported by this engine'],
  ['regions=[{"datacenters":[]}]', 'A regions configuration is not supported by this engine'],
])('configure %s is refused', (line, message) => expect(() => parseConfiguration(line.split(' '))).toThrow(message));

test('a file may hold both kinds of proxy beside their sum, as a status does', () => {
  const text = '{"redundancy_mode":"double","proxies":6,"commit_proxies":3,"grv_proxies":3,"regions":[]}';
  expect(parseConfiguration(wordsOfDocument(text))).toEqual({
    redundancyMode: 'double',
    commitProxies: 3,
    grvProxies: 3,
  });
});

test.each([
  ['{"logs": 2,}', 'Invalid JSON'],
  ['[]', 'must hold a JSON object'],
  ['{"excluded_servers": []}', 'Take excluded_servers out of the file'],
  ['{"logs": 2.5}', 'logs must be a whole number'],
  ['{"regions": [{"datacenters": [{"id": "a"}]}]}', 'A regions configuration is not supported by this engine'],
])('the file %s is refused', (text, message) => {
  expect(() => parseConfiguration(wordsOfDocument(text))).toThrow(message);
});
