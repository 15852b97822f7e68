// Replays what was typed into Apple's fdbcli, and expects the same stdout, stderr and exit code.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test } from '@jest/globals';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { fdbcli, type Reply, runFdbcli } from '../support/fdbcli.js';
import { FIRST_RECORDED_PORT, readRecording, recordedReply, startSixProcesses } from './six-processes.js';

/** What varies from run to run. Applied to both sides. */
const VARYING: [RegExp, string][] = [
  [/(?<=^Committed \()\d+|^\d+$/gm, '<version>'],
  [/\b[0-9a-f]{32}\b/g, '<uid>'],
  [/\d\d\/\d\d\/\d\d \d\d:\d\d:\d\d/g, '<time>'],
  [/ *[\d.]+( [GM]B| Hz| Gbps|% (cpu|machine)| seconds)/g, ' <n>$1'],
  [/(?<=test:)\w+(?=@)/g, '<id>'],
  [/^(source version|protocol) .*/gm, '$1'],
  [/(?<= - )Healthy \(Re\w+ing\)$/gm, 'Healthy'],
  [/^\nWARNING: Long delay.*\n(The database is unavailable\..*\n)?|^ +WARNING: less than.*\n/gm, ''],
];

/** Help and advice, which are in each engine's own words. Only that there is some is compared. */
const ADVICE = [
  /(?<=^Usage: configure ).*(\n(There is no mode|A new database).*)?/gm,
  /(?<=^Warning: ).*/gm,
  /(^(Type `|To (learn|find|return) |servers from the|cluster's coord|Add (stor|proc)|\((Interrupting|The data)).*\n)+/gm,
];

/** Figures of Apple's `status` that this engine does not measure, and so leaves out. */
const UNMEASURED = [/; +\d+% disk IO/g];

function normalize(text: string): string {
  for (const pattern of UNMEASURED) text = text.replace(pattern, '');
  for (const [pattern, mask] of VARYING) text = text.replace(pattern, mask);
  for (const pattern of ADVICE)
    text = text.replace(pattern, (advice) => `<advice>${advice.endsWith('\n') ? '\n' : ''}`);
  return text;
}

interface Difference {
  reason: string;
  /** Matches the command line. */
  command: RegExp;
  /** Which of the matching commands, from 1. All if left out. */
  occurrence?: number;
  /** Turns the recorded reply into ours. Without it the command is not run. */
  ours?: (recorded: Reply) => Partial<Record<keyof Reply, unknown>>;
  /** Commands that then bring the cluster to the state of the recording. */
  then?: string;
}

const withCause = ({ stderr }: Reply) => ({ stderr: expect.stringContaining(stderr) });

const SINGLE_DIFFERENCES: Difference[] = [
  { reason: 'Exit code 0 after an error is a bug.', command: /exclude nope/, ours: () => ({ exit: 1 }) },
  {
    reason: "The stored replication policy is the mode's name, not Apple's serialized object.",
    command: /getrange \\xff\/conf\//,
    ours: ({ stdout }) => ({ stdout: stdout.replace(/(?<=_policy' is `).*(?=')/g, 'single') }),
  },
  {
    reason: "Apple's list misses a throttle that was just set.",
    command: /throttle list/,
    ours: () => ({
      stdout: expect.stringMatching(
        /^Tag `batchjob' has been throttled\n[^]* 10 \| +3\d{3} \| default +\| batchjob\n>>> .*\nUnthrottled all throttled tags\n$/m,
      ),
    }),
  },
  { reason: 'A second line says what is wrong with the file.', command: /\/(empty|broken|twice) /, ours: withCause },
];

const CLUSTER_DIFFERENCES: Difference[] = [
  {
    reason: 'Coordinators that are sound and in three zones are kept, though they share an IP.',
    command: /coordinators auto/,
    ours: () => ({ stdout: 'No change (existing configuration satisfies request)\n' }),
    then: 'coordinators 127.0.0.1:4514 127.0.0.1:4515 127.0.0.1:4516',
  },
  {
    reason: "The recording caught Apple's distributor starting up; what ours says depends on where the shards were.",
    command: /--exec status$/,
    occurrence: 1,
    ours: ({ stdout }) => ({
      stdout: expect.stringContaining(stdout.slice(0, stdout.indexOf('  Fault Tolerance'))),
    }),
  },
  {
    reason: 'Apple refused only because its distributor was starting up. Every shard has another copy.',
    command: /exclude failed/,
    ours: () => ({ stdout: expect.stringContaining('Successfully marked as failed'), stderr: '', exit: 0 }),
    then: 'include failed all',
  },
];

type Step = { remark: string } | ({ command: string } & Reply);

function readTranscript(name: string): Step[] {
  const text = readRecording(name);
  const blocks = [...text.matchAll(/^# (.*)$|^\$ fdbcli (.*)\n((?:.*\n)*?)\[exit (\d+)\]$/gm)];
  expect(blocks).toHaveLength(text.match(/^[$#] /gm)!.length);
  return blocks.map(([, remark, command, output, exit]) => {
    return remark ? { remark } : { command, ...recordedReply(output, exit) };
  });
}

let engine: Engine;
afterEach(() => engine.destroy());

interface Stage {
  folder: string;
  firstPort: number;
  differences: Difference[];
  /** What to do at each remark, by its first words. */
  remarks: Record<string, () => Promise<unknown> | void>;
  /** Brings about what the recording took for granted. */
  before?: (command: string) => Promise<unknown> | void;
}

async function replay(name: string, { folder, firstPort, differences, remarks, before }: Stage): Promise<void> {
  const names = new Map(engine.servers.map(({ address }, i) => [`127.0.0.1:${firstPort + i}`, address]));
  // A coordinator that nothing listens on: an address of our own whose server has ended.
  const gone = await engine.add({ class: 'test' });
  await gone.kill();
  names.set('127.0.0.1:4599', gone.address).set(folder, engine.folder);
  const toOurs = (text: string) => [...names].reduce((t, [theirs, ours]) => t.replaceAll(theirs, ours), text);
  const toTheirs = (text: string) => [...names].reduce((t, [theirs, ours]) => t.replaceAll(ours, theirs), text);
  const tidy = ({ stdout, stderr, exit }: Reply) => ({
    // Addresses of another length are padded differently.
    stdout: normalize(stdout).replace(/(?<=:\d{4}) +\(/g, ' ('),
    stderr: normalize(stderr),
    exit,
  });

  const seen = new Map<Difference, number>();
  for (const step of readTranscript(name)) {
    if ('remark' in step) {
      await Object.entries(remarks).find(([start]) => step.remark.startsWith(start))![1]();
      continue;
    }
    const matching = differences.filter(({ command }) => command.test(step.command));
    for (const difference of matching) seen.set(difference, (seen.get(difference) ?? 0) + 1);
    const difference = matching.find((candidate) => [undefined, seen.get(candidate)].includes(candidate.occurrence));
    if (difference && !difference.ours) continue;
    await before?.(step.command);
    const [line, input = ''] = toOurs(step.command).split(' <<< ');
    const args = [...line.matchAll(/'([^']*)'|\S+/g)].map(([word, quoted]) => quoted ?? word);
    const reply = await runFdbcli(args, { input: input.slice(1, -1).replaceAll('\\n', '\n') });
    const actual = tidy({ ...reply, stdout: toTheirs(reply.stdout), stderr: toTheirs(reply.stderr) });
    const { command } = step;
    expect({ command, ...actual }).toEqual({ command, ...tidy(step), ...difference?.ours?.(tidy(step)) });
    if (difference?.then) await fdbcli(engine, toOurs(difference.then));
  }
  expect(differences.filter((difference) => !seen.has(difference))).toEqual([]);
  expect(engine.errors()).toEqual([]);
}

const settle = async (command: string) => {
  if (/status|kill|setclass/.test(command) && (await engine.status()).configuration) await engine.whenHealthy();
};

test('one process', async () => {
  engine = await Engine.start({ configuration: false });
  const [server] = engine.servers;
  await replay('fdbcli.txt', {
    folder: '/var/fdb/cli',
    firstPort: 4501,
    differences: SINGLE_DIFFERENCES,
    before: (command) => (server.running ? settle(command) : undefined),
    remarks: {
      'cluster files': () => {
        const line = readFileSync(engine.clusterFile, 'utf8').trim().split('\n').at(-1);
        const files = {
          empty: '',
          comment: `# mine\n${line} # too\n`,
          broken: 'nonsense\n',
          twice: `${line}\n${line}\n`,
        };
        for (const [name, text] of Object.entries(files)) writeFileSync(join(engine.folder, name), text);
      },
      'the server is down': () => server.kill(),
    },
  });
}, 300_000);

test('six processes', async () => {
  engine = await startSixProcesses();
  const { servers } = engine;
  writeFileSync(join(engine.folder, 'conf.json'), '{"redundancy_mode": "double", "logs": 2}');
  const members = (count: number) =>
    eventually(`${count} processes are up`, async () => {
      const { processes = {}, database_available: available, fault_tolerance: known } = await engine.status();
      return available && known && Object.keys(processes).length === count;
    });
  const ownsData = async (n: number) => {
    const { processes, data } = await engine.status();
    const { roles } = Object.values(processes).find(({ address }) => address === servers[n].address);
    return data.moving_data.in_flight_bytes === 0 && roles.some(({ stored_bytes: bytes }) => bytes > 500_000);
  };
  await replay('fdbcli-cluster.txt', {
    folder: '/var/fdb/status',
    firstPort: FIRST_RECORDED_PORT,
    differences: CLUSTER_DIFFERENCES,
    async before(command) {
      if (command.includes('configure new')) await eventually('a controller is elected', () => engine.status());
      // An empty server is let go at once, and the recorded one had data.
      if (command.includes('exclude no_wait locality')) await eventually('process 3 owns data', () => ownsData(3));
      if (!command.includes('status details')) return;
      for (let batch = 0; batch < 12; batch++) {
        await engine.client.run(engine.scope, async (txn) => {
          for (let i = 0; i < 100; i++) txn.set(`key-${batch}-${i}`, 'v'.repeat(10_000));
        });
      }
      await engine.whenHealthy();
    },
    remarks: {
      'the cluster file is now': () => {
        const coordinators = servers.slice(1, 4).map(({ address }) => address);
        const pattern = new RegExp(`^(#.*\n)+test:\\w+@${coordinators.join(',')}\n$`);
        expect(readFileSync(engine.clusterFile, 'utf8')).toMatch(pattern);
      },
      'the process on port 4511': async () => {
        await engine.whenHealthy();
        await servers[0].kill();
        await members(5);
      },
      'two of three coordinators': async () => {
        await eventually('the killed process has ended', () => !servers[5].running);
        await servers[5].start();
        await Promise.all([servers[3].kill(), servers[4].kill()]);
      },
    },
  });
}, 300_000);
