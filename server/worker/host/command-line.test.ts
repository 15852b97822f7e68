import { expect, test } from '@jest/globals';
import { DEFAULT_KNOBS } from '../../protocol/knobs.js';
import { parseCommandLine } from './command-line.js';

const parse = (line) => parseCommandLine(line.split(' '));
const serve = (line) => parse(`-p 127.0.0.1:4500 ${line}`.trim());

test('only the public address is needed', () => {
  expect(serve('')).toMatchObject({
    kind: 'serve',
    listeners: [{ publicAddress: { host: '127.0.0.1', port: 4500 }, listenAddress: undefined }],
    dataFolder: 'fdb/4500',
    trace: { folder: '.', format: 'xml', rollBytes: 10 * 2 ** 20, keepBytes: 100 * 2 ** 20 },
    processClass: 'unset',
    knobs: DEFAULT_KNOBS,
    memoryLimitBytes: 8 * 2 ** 30,
    storageMemoryBytes: 2 ** 30,
    withoutEffect: [],
  });
});

test('short and long flags, - and _, = and a space are all alike', () => {
  const short = serve('-C f -d d -L l -Rs 1KB -c log -m 2 -M 3 -i m -a dc -l [::]:1 --locality_data_hall h=1');
  const long = serve(
    '--cluster-file=f --datadir d --logdir=l --logsize=1000 --class=log --memory 2MiB --storage-memory=3MB ' +
      '--locality_machineid=m --locality-dcid dc --listen_address=[0::0]:1 --locality-data-hall=h=1',
  );
  expect(short).toEqual(long);
  expect(long.locality).toEqual({ machineid: 'm', dcid: 'dc', data_hall: 'h=1' });
});

test.each([
  ['7B', 7],
  ['2KiB', 2048],
  ['1.5GB', 1.5e9],
  ['4gib', 2 ** 32],
  ['1TiB', 2 ** 40],
])('the size %s is %d bytes', (size, bytes) => {
  expect(serve(`--memory ${size}`).memoryLimitBytes).toBe(bytes);
});

test("our knobs are set, and Apple's others are noted", () => {
  const { knobs, withoutEffect } = serve(
    '--knob_min_shard_bytes 2e4 --knob-MIN-AVAILABLE-SPACE=0 --knob_disable_posix_kernel_aio=true --io_trust_seconds 20 --crash',
  );
  expect(knobs).toEqual({ ...DEFAULT_KNOBS, minShardBytes: 20_000, minAvailableSpace: 0 });
  expect(withoutEffect).toEqual(['--io_trust_seconds', '--crash', '--knob_disable_posix_kernel_aio']);
});

test('two listeners come as two flags or with a comma, and repeated rules are alternatives', () => {
  const tls = '--tls-verify-peers=CN=a --tls_verify_peers CN=b --tls_password --x --tls_plugin p --tls_ca_file=';
  const command = parse(`-p auto:1:tls -p auto:2 -l 0.0.0.0:3:tls -l public ${tls}`);
  expect(command).toEqual(parse(`-p auto:1:tls,auto:2 -l 0.0.0.0:3:tls,public ${tls}`));
  expect(command.listeners.map(({ listenAddress }) => listenAddress)).toEqual(['0.0.0.0:3:tls', undefined]);
  expect(command.tls).toEqual({ verifyPeers: 'CN=a|CN=b', password: '--x' });
});

test('other commands need no address', () => {
  expect(parse('-r simulation -s 0 --verbose')).toEqual({ kind: 'simulation', seed: 0, verbose: true });
  expect(parse('-v')).toEqual({ kind: 'version' });
  expect(parse('--help')).toEqual({ kind: 'help' });
});

test.each([
  ['-d x', '--public_address is needed'],
  ['-p 4500', '--public_address must be IP:PORT'],
  ['-p 0.0.0.0:4500', 'give that as --listen_address'],
  ['-p 127.0.0.1:1 -p 127.0.0.1:2', 'takes one address'],
  ['-p auto:1:tls,auto:2:tls', 'one with :tls and one without'],
  ['-p auto:1:tls,auto:2 -l 0.0.0.0:1:tls', 'one address for each public one'],
  ['-p auto:1:tls -l 0.0.0.0:1', 'must agree on :tls'],
  ['-p auto:1 --tls-ca-fiel=ca.pem', 'There is no flag --tls_ca_fiel'],
  ['-p auto:1 --tls_key_file --class log', '--tls_key_file needs a value'],
  ['-p auto:1 -l nowhere', '--listen_address must be'],
  ['-p auto:1 --datadri x', 'There is no flag --datadri'],
  ['-p auto:1 --datadir --class log', '--datadir needs a value'],
  ['-p auto:1 --datadir=', '--datadir is empty'],
  ['-p auto:1 stray', '"stray" is not a flag'],
  ['-p auto:1 -c storgae', 'not "storgae"'],
  ['-p auto:1 -m 8G', '--memory must be a number with one of B, KB'],
  ['-p auto:1 --trace_format yaml', '--trace_format is xml or json'],
  ['-p auto:1 --knob_commit_batches_in_flight 0', 'must be a whole number of at least 1, not "0"'],
  ['-p auto:1 --knob_min_available_space=', 'must be a whole number of at least 0, not ""'],
  ['-p auto:1 --seed_cluster_file a --seed_connection_string b', 'not both'],
  ['-r simulation -s x', '--seed must be a whole number'],
  ['-r test', '--role is fdbd or simulation'],
])('%s is refused', (line, message) => {
  expect(() => parse(line)).toThrow(message);
});
