import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Backoff } from './backoff.js';
import { ConfError } from './conf.js';
import { readPlan } from './programs.js';

const CONF = `## A machine with two servers
[fdbmonitor]
restart_delay = 30

[general]
cluster_file = /etc/fdb.cluster

[fdbserver]
command = /opt/fdb/fdbserver
public_address = auto:$ID
datadir = /data/$ID/$ID
; class = log
locality-zoneid = "rack=7 # east"  # by the door

[fdbserver.4500]
[fdbserver.4501]
DataDir = /ssd/b#2 ; the new disk
flag_crash = true
flag_no_config_db = false
restart_delay = 5

[backup_agent]
command = "/opt/my fdb/backup_agent" --log
[backup_agent.1]
`;

const plan = (text) => readPlan(Buffer.from(text));
const only = (settings) => plan(`[a.1]\ncommand = x\n${settings}`).programs.get('a.1');

test('each numbered section inherits from its kind and from [general]', () => {
  const { programs } = plan(CONF);
  const shared = ['/opt/fdb/fdbserver', '--cluster_file=/etc/fdb.cluster'];
  expect([...programs].map(([name, { launch, restart }]) => [name, restart.longestDelay, launch.command])).toEqual([
    [
      'fdbserver.4500',
      30,
      [...shared, '--datadir=/data/4500/4500', '--locality_zoneid=rack=7 # east', '--public_address=auto:4500'],
    ],
    [
      'fdbserver.4501',
      5,
      [...shared, '--datadir=/ssd/b#2', '--crash', '--locality_zoneid=rack=7 # east', '--public_address=auto:4501'],
    ],
    ['backup_agent.1', 30, ['/opt/my fdb/backup_agent', '--log', '--cluster_file=/etc/fdb.cluster']],
  ]);
});

test.each([
  ['a byte-order mark', Buffer.from(`\ufeff${CONF}`)],
  ['CRLF', Buffer.from(CONF.replaceAll('\n', '\r\n'))],
  ['UTF-16', Buffer.from(`\ufeff${CONF.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${CONF}`, 'utf16le').swap16()],
  ['stray spaces', Buffer.from(CONF.replaceAll('\n', ' \t\n\u00a0 ').replaceAll('[', '[ ').replaceAll(' = ', '=\t'))],
])('a file with %s reads like a clean one', (_, data) => {
  expect(readPlan(data)).toEqual(plan(CONF));
});

test.each([
  ['', 'line 1: the file has no [section]'],
  ['a = b', 'line 1: a comes before any [section]'],
  ['[general]\n\nknob_x', 'line 3: expected "name = value"'],
  ['[fdbserver.1', 'line 1: expected a section'],
  ['[a]\ncommand = x\n[a.1]\n[a.1]', 'line 4: [a.1] is on line 3 already'],
  ['[a]\n[a.1]', 'line 2: [a.1] has no command'],
  ['[a.1]\ncommand = "x', 'line 2: a quote is not closed'],
  ['[a.1]\ncommand = x\0y', 'line 2: this is not text'],
  ['[general]\nrestart_delay = soon\n[a.1]\ncommand = x', 'line 2: restart_delay must be a number'],
  ['[a.1]\ncommand = x\nrestart_backoff = 0.5', 'line 3: restart_backoff must be a number from 1'],
  ['[general]\nkill_on_configuration_change = flase', 'line 2: kill_on_configuration_change must be true or false'],
  ['[a.1]\ncommand = x\nenvvars = A', 'line 3: envvars holds NAME=VALUE'],
  ['[fdbmonitor]\nuser = no-such-user', 'line 2: "no-such-user" is not in /etc/passwd'],
])('%j is refused by line', (text, message) => {
  expect(() => plan(text)).toThrow(message);
});

test('any bytes give a plan or an error with a line', () => {
  const piece = fc.oneof(fc.constantFrom(...CONF.split('\n')), fc.string({ unit: 'binary', maxLength: 8 }));
  const property = fc.property(fc.array(piece, { maxLength: 30 }), (lines) => {
    try {
      return [...plan(lines.join('\n')).programs.values()].every(({ launch }) => launch.command.length > 0);
    } catch (error) {
      return error instanceof ConfError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

describe('restart delays', () => {
  const delays = (settings, runs) => {
    const backoff = new Backoff();
    return runs.map((ranFor) => backoff.delay(only(settings).restart, ranFor));
  };

  test('by default the first restart is at once and the next after restart_delay, until a run lasts that long', () => {
    expect(delays('', [1, 1, 59, 60, 1])).toEqual([0, 60, 60, 0, 60]);
  });

  test('they grow from the initial delay by the backoff', () => {
    const settings =
      'initial_restart_delay = 2\nrestart_backoff = 3\nrestart_delay = 20\nrestart_delay_reset_interval = 5';
    expect(delays(settings, [0, 0, 0, 0, 0, 5, 0])).toEqual([2, 6, 18, 20, 20, 2, 6]);
  });
});
