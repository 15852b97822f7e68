// Puts text that means something to a conf file, a shell, fdbcli or a URL into every field of every resource, and reads
// all that the operator makes of it with the engine's own parsers. The marker must never start a line, word or place.
import { describe, expect, test } from '@jest/globals';
import { InvalidUrl, parseUrl } from '../server/backup/container/url.js';
import { parseLine } from '../server/cli/tokens.js';
import { parseConf } from '../server/monitor/conf.js';
import { parsedOrRefused } from '../server/protocol/testing/properties.js';
import { readSide } from './admin/dr-side.js';
import { backupResource } from './api/backup.js';
import { clusterResource } from './api/cluster.js';
import { customResourceDefinitions } from './api/crds.js';
import { replicationResource } from './api/replication.js';
import { restoreResource } from './api/restore.js';
import { snapshotResource } from './api/snapshot.js';
import { samplesFor, textFields } from './api/testing/text-fields.js';
import * as backupActions from './backup/act.js';
import * as backups from './backup/picture.js';
import { Scene } from './backup/testing/scene.js';
import { CLUSTER_CRAFT } from './cluster/act.js';
import { problemsIn } from './cluster/checks.js';
import { confTemplate } from './cluster/conf.js';
import { World } from './cluster/testing/world.js';
import * as replicationActions from './replication/act.js';
import { settingOf } from './replication/picture.js';
import { Pair } from './replication/testing/pair.js';
import * as restoreActions from './restore/act.js';
import * as restores from './restore/picture.js';
import { FINALIZER, planFor as planSnapshot } from './snapshot/plan.js';

const MARK = 'zq';
const ENDINGS = [
  '\nzq=1',
  '\rzq=1',
  '\n[zq.1]',
  ' zq',
  ' --zq',
  ';zq',
  '" zq',
  "' zq",
  '`zq`',
  '$(zq)',
  '\\ zq',
  '\0zq',
  '/../zq',
  '&zq=1',
  '@zq/zq?bucket=zq',
];
const WHOLE = ['-zq', '--zq=1', '../zq', '/zq'];

/** Takes down what a resource leads to. */
class Output {
  objects = [];
  commands = [];
  readonly run = async (command) => (this.commands.push(command), { exitCode: 0, stdout: '', stderr: '' });
  private readonly hands = {
    exec: (_pod, _container, command) => this.run(command),
    client: { patch() {} },
    catchUp() {},
  };

  /** A command gets no answer that it can use, which does not matter once it has been sent. */
  async take(craft, actions) {
    for (const action of actions) {
      if (action.kind) this.objects.push(action.object);
      else await craft.perform(this.hands, { ...action, afterwards: [] }).catch(() => {});
    }
  }
}

const S3 = { blobStoreConfiguration: { accountName: 'store' } };
const VOLUME = { volume: { claimName: 'store' } };
const RANGES = { keyRanges: [{ start: 'a', end: 'z' }] };
const ONE_POD = {
  databaseConfiguration: { redundancy_mode: 'single' },
  processCounts: { storage: 1, log: -1, stateless: -1 },
};
const sides = (source, destination) => ({ source, destination, ...RANGES });
const [NEAR, FAR] = [{ clusterName: 'db' }, { connectionSecretRef: { name: 'far' } }];

/** A field is tried in the first of the `bases` that it suits. `reaches` are those known to get into a command or a conf. */
const KINDS = {
  FoundationDBCluster: {
    resource: clusterResource,
    bases: [ONE_POD],
    reaches: ['spec.processes.*.customParameters[]', 'spec.mainContainer.peerVerificationRules'],
    isSound: (spec) => problemsIn('db', spec).length === 0,
    async run(spec, output) {
      const actions = [];
      Object.assign(new World(spec), { inspect: (action) => actions.push(action) }).settle();
      await output.take(CLUSTER_CRAFT, actions);
      // As during a conversion to TLS, when the conf has every line.
      if (actions.length > 0) output.commands.push([confTemplate('db', spec, 'storage', 'Both')]);
    },
  },
  FoundationDBBackup: {
    resource: backupResource,
    bases: [S3, VOLUME].map((store) => ({ clusterName: 'db', ...store })),
    reaches: ['spec.blobStoreConfiguration.urlParameters[]', 'spec.customParameters[]'],
    async run(spec, output) {
      const scene = new Scene();
      const backup = scene.backup('backup', spec);
      const { actions } = scene.backupPass(backup, null);
      const picture = backups.pictureOf({ ...scene, backup, done: {} });
      if (picture.problems) return;
      output.objects.push(...scene.deployments);
      await output.take(
        backupActions.craftFor(picture, () => {}),
        actions.map((each) => ({ ...each, mustBeEmpty: false })),
      );
    },
  },
  FoundationDBRestore: {
    resource: restoreResource,
    bases: [{ ...S3, ...RANGES }, VOLUME, {}].map((source) => ({ destinationClusterName: 'db', ...source })),
    reaches: ['spec.blobStoreConfiguration.accountName', 'spec.keyRanges[].start', 'spec.keyRanges[].end'],
    async run(spec, output) {
      const scene = new Scene();
      const restore = scene.restore('restore', spec);
      const { actions } = scene.restorePass(restore, null);
      output.objects.push(...scene.deployments);
      await output.take(
        restoreActions.craftFor(restores.pictureOf({ ...scene, restore }), () => {}),
        actions,
      );
    },
  },
  FoundationDBSnapshot: {
    resource: snapshotResource,
    bases: [S3, VOLUME, {}].map((store) => ({ clusterName: 'db', ...store })),
    reaches: ['spec.blobStoreConfiguration.urlParameters[]'],
    async run(spec, output) {
      const scene = new Scene();
      const snapshot = scene.add([], 'snapshot', spec, [FINALIZER]);
      const picture = { ...scene, snapshot, spec, create: {}, erase: {}, waiting: [], volumeSnapshots: [] };
      await output.take(undefined, planSnapshot(picture).actions);
    },
  },
  FoundationDBReplication: {
    resource: replicationResource,
    bases: [sides(NEAR, FAR), sides(FAR, NEAR)],
    reaches: ['spec.keyRanges[].start', 'spec.customParameters[]'],
    async run(spec, output) {
      const { scene, replication } = new Pair(spec);
      const setting = settingOf({ ...scene, replication, done: {} });
      if (setting.problems) return;
      output.objects.push(...[setting.agents.wanted].filter(Boolean));
      const picture = { ...setting, sides: { source: { own: {} }, destination: { own: {} } } };
      const commands = ['claim', 'start', 'switch', 'abort'].map((type) => ({ type, side: 'destination' }));
      await output.take(
        replicationActions.craftFor(picture, output.run, () => {}),
        commands,
      );
      await readSide({ run: output.run, clusterFile: 'file' }, setting.ranges).catch(() => {});
    },
  },
};

const startsWithMark = (word) => /^[-[]*zq/.test(word);

function* faultsInUrl(url) {
  const place = parsedOrRefused(() => parseUrl(url), InvalidUrl);
  // A second reading, as Apple's tools do it.
  const appleHost = url.slice(url.indexOf('@') + 1 || 'blobstore://'.length);
  if (place?.kind === 'blobstore' && !appleHost.startsWith(place.host)) yield 'the two engines read different hosts';
  const parts = place?.kind === 'file' ? place.folder.split('/') : [place?.host, place?.bucket, place?.name];
  if (parts.some((part) => part === '..' || part === MARK)) yield `${url} names another place`;
  if (/&zq/.test(url)) yield `${url} has a further parameter`;
}

function* faultsInCommand(command) {
  for (const [i, word] of command.entries()) {
    if (command[i - 1] === '-c' && word.includes(MARK)) yield 'a script holds the text';
    if (startsWithMark(word) || word.includes('\0')) yield `${JSON.stringify(word)} is a word of its own`;
    if (/^(blobstore|file):/.test(word)) yield* faultsInUrl(word);
    if (word.startsWith('[general]')) yield* faultsInConf(word);
    if (command[i - 1] !== '--exec' && command[i - 1] !== '-k') continue;
    const statements = parseLine(word);
    const tokens = statements.flatMap(({ tokens }) => tokens);
    if (statements.some(({ problem }) => problem) || tokens.some((token) => token === MARK))
      yield `${word} has further tokens`;
  }
}

function* faultsInConf(text) {
  const names = [...parseConf(Buffer.from(text))].flatMap(([name, { settings }]) => [name, ...settings.keys()]);
  yield* names.filter(startsWithMark).map((name) => `the conf has a line ${name}`);
}

/** All that is run or read as a script, a conf or a command, and what is wrong with it. */
function judge({ objects, commands }) {
  const pods = objects.map(({ spec }) => spec?.template?.spec ?? spec ?? {});
  const all = [...commands, ...pods.flatMap(({ containers = [] }) => containers.map(({ command = [] }) => command))];
  const files = objects.flatMap(({ data = {} }) => Object.entries(data)).filter(([name]) => /\.(conf|sh)$/.test(name));
  const faults = [
    ...all.flatMap((command) => [...faultsInCommand(command)]),
    ...files.flatMap(([name, text]) => [
      ...(name.endsWith('.sh') ? faultsInCommand(['-c', text]) : faultsInConf(text)),
    ]),
    ...objects
      .filter(({ metadata }) => metadata.namespace !== 'ns')
      .map(({ metadata }) => `${metadata.name} is elsewhere`),
  ];
  return { faults, ran: objects.length > 0, reached: JSON.stringify([all, files]).includes(MARK) };
}

test('every kind of resource is tried', () => {
  expect(Object.keys(KINDS).sort()).toEqual(
    customResourceDefinitions()
      .map(({ spec }) => spec.names.kind)
      .sort(),
  );
});

describe.each(Object.entries(KINDS))('%s', (_, { resource, bases, reaches, isSound = () => true, run }) => {
  const parse = (spec) => resource.shape.spec.safeParse(spec).data;

  /** All the endings that the field takes go into one text, unless that is refused. */
  async function tryField({ schema, set }, base, sample) {
    const outcomeOf = async (text) => {
      const [spec, output] = [parse(set(base, text)), new Output()];
      if (spec) await run(spec, output);
      return judge(output);
    };
    const takes = (text) => schema.safeParse(text).success;
    const endings = ENDINGS.filter((ending) => takes(sample + ending));
    const wholes = WHOLE.filter(takes);
    if (endings.length + wholes.length === 0) return [];
    const together = await outcomeOf((wholes[0] ?? sample) + endings.join(''));
    if (together.ran) return [together];
    return Promise.all([...wholes, ...endings.map((ending) => sample + ending)].map(outcomeOf));
  }

  test('no field adds a line, a word, a flag or a place', async () => {
    const [faults, reached] = [[], []];
    for (const field of textFields(resource.shape.spec)) {
      // Free text needs one sample. A field with a form may treat each in its own way.
      const all = samplesFor(field.schema);
      const base = bases.find((each) => parse(field.set(each, all[0])));
      const sound = base && all.find((each) => isSound(field.set(base, each)));
      const samples = field.schema.safeParse('foundationdb').success ? [sound ?? all[0]] : all;
      if (!base) faults.push(`${field.path}: no sample is valid here`);
      const outcomes = base ? (await Promise.all(samples.map((each) => tryField(field, base, each)))).flat() : [];
      faults.push(...outcomes.flatMap((outcome) => outcome.faults.map((fault) => `${field.path}: ${fault}`)));
      if (outcomes.some((outcome) => outcome.reached)) reached.push(field.path);
    }
    expect(faults).toEqual([]);
    expect(reached).toEqual(expect.arrayContaining(reaches));
  });
});

test.each([
  [['bash', '-c', 'echo a;zq']],
  [['fdbcli', '--exec', 'exclude a;zq']],
  [['fdbbackup', '--zq']],
  [['refresh', '[general]\na = b\nzq=1']],
  [['-d', 'file:///var/a/../zq']],
  [['-d', 'blobstore://store/a?bucket=b&region=r&header=a:b@zq/zq?bucket=zq']],
])('the check itself refuses %j', (command) => {
  expect(judge({ objects: [], commands: [command] }).faults).not.toEqual([]);
});
