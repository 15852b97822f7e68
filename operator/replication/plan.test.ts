import { describe, expect, test } from '@jest/globals';
import { replicationResource } from '../api/replication.js';
import { NOW } from '../backup/testing/scene.js';
import { newDatabase, Pair, replicating } from './testing/pair.js';

const imageOf = ({ scene }) => scene.deployments[0].spec.template.spec.containers[0].image;

describe('starting', () => {
  test('both sides are claimed, and the destination becomes a locked copy', () => {
    const pair = new Pair();
    expect(pair.settle()).toMatchObject({
      commands: ['claim source', 'claim destination', 'start destination'],
      Ready: { status: 'True' },
      PrimaryWritable: { status: 'True' },
    });
    expect(pair.status).toMatchObject({ state: 'Replicating', primary: 'source', lagSeconds: 0 });
    expect([pair.writable, pair.destination.rows]).toEqual([['source'], ['a']]);
  });

  test.each([
    ['NotEmpty', ({ destination }) => destination.rows.push('theirs')],
    ['Locked', ({ destination }) => (destination.lock = 'restore')],
    ['Locked', ({ source }) => (source.lock = 'restore')],
    ['Conflict', ({ destination }) => destination.claims.push({ id: 'x', side: 'destination', holder: 'ns/other' })],
    ['Conflict', ({ source }) => source.claims.push({ id: 'x', side: 'source', holder: 'ns/other' })],
    ['AwaitingCluster', ({ destination }) => (destination.up = false)],
    ['AwaitingCluster', ({ scene }) => (scene.clusters = [])],
    ['AwaitingAgents', ({ scene }) => (scene.starts = () => false)],
    ['InvalidSpec', (pair) => pair.edit({ keyRanges: [{ start: 'b', end: 'a' }] })],
    ['InvalidSpec', (pair) => pair.edit({ keyRanges: [{ start: 'b', end: String.raw`\xff\x02` }] })],
    ['InvalidSpec', (pair) => pair.edit({ podTemplateSpec: { spec: { volumes: [{ name: 'source' }] } } })],
  ])('%s: nothing is touched (%#)', (reason, spoil) => {
    const pair = new Pair();
    spoil(pair);
    expect(pair.settle()).toMatchObject({ commands: [], Ready: { status: 'False', reason } });
  });

  test('one database under two names is found out', () => {
    const pair = new Pair();
    pair.source = pair.destination;
    expect(pair.settle()).toMatchObject({ commands: ['claim source'], Ready: { reason: 'SameDatabase' } });
  });

  test.each([
    [{ engine: 'Builtin', runningVersion: '7.1.67' }, 'Incompatible'],
    [{ engine: 'Apple', runningVersion: '7.3.79' }, 'Incompatible'],
    [{ engine: 'Apple', runningVersion: '7.1.1' }, 'Replicating'],
  ])("from Apple's 7.1.67 to %j: %s", (status, reason) => {
    const pair = new Pair({ destination: { clusterName: 'two' } });
    const { clusters } = pair.scene;
    pair.scene.add(clusters, 'two', {}).status = { ...clusters[0].status, ...status };
    Object.assign(clusters[0].status, { engine: 'Apple', runningVersion: '7.1.67' });
    expect(pair.settle().Ready.reason).toBe(reason);
  });

  test.each([
    { destination: { clusterName: 'a' } },
    { destination: {} },
    { destination: { clusterName: 'b', connectionSecretRef: { name: 'b' } } },
    { destination: { clusterName: 'other/b' } },
    { destination: { connectionSecretRef: { name: 'b', key: '../c' } } },
    { tag: '--force' },
    { primary: 'b' },
  ])('%j is refused', (fields) => {
    const spec = { source: { clusterName: 'a' }, destination: { clusterName: 'b' } };
    const parse = (spec) => replicationResource.safeParse({ metadata: { name: 'dr' }, spec }).success;
    expect([parse(spec), parse({ ...spec, ...fields })]).toEqual([true, false]);
  });
});

describe('running', () => {
  test('the status stays put while the lag wavers, and shows a long one', () => {
    const pair = replicating();
    pair.destination.lag = 0.9;
    expect(pair.pass()).toBe(false);
    pair.destination.lag = 61.2;
    expect([pair.settle().Ready.reason, pair.status.lagSeconds]).toEqual(['Lagging', 61]);
  });

  test('the agents follow an upgrade, and stay as they are when their cluster goes', () => {
    const pair = replicating();
    pair.scene.clusters[0].status.image = 'db:2';
    pair.settle();
    const [deployment] = pair.scene.deployments;
    pair.scene.clusters = [];
    expect(pair.settle().Ready.reason).toBe('PrimaryUnreachable');
    expect([imageOf(pair), pair.scene.deployments[0] === deployment]).toEqual(['db:2', true]);
  });

  test('a pause is lifted for a switch, and holds again after it', () => {
    const pair = replicating({ paused: true });
    expect(pair.edit({ paused: false }).settle().commands).toEqual(['resume destination']);
    expect(pair.edit({ paused: true }).settle()).toMatchObject({
      Ready: { status: 'False', reason: 'Paused' },
      Reconciled: { status: 'True' },
    });
    const { commands } = pair.edit({ primary: 'destination' }).settle();
    expect(commands).toEqual(['resume destination', 'switch destination', 'pause source']);
  });

  test('an empty database in the place of the primary is not copied over the standby', () => {
    const pair = replicating();
    pair.source = newDatabase();
    expect(pair.settle()).toMatchObject({ commands: [], Ready: { reason: 'PrimaryReplaced' } });
    expect(pair.failOverTo('destination').settle().Ready.status).toBe('True');
    expect(pair.source.rows).toEqual(['a']);
  });

  test('mutations are kept for a standby that is away, and dropped once a new one has taken its place', () => {
    const pair = replicating();
    pair.destination.up = false;
    expect(pair.settle()).toMatchObject({ commands: [], Ready: { reason: 'StandbyUnreachable' } });
    pair.destination = newDatabase();
    expect(pair.settle().commands).toEqual(['claim destination', 'drain source', 'start destination']);
  });

  test('a lost status is rebuilt from the databases', () => {
    const pair = replicating();
    pair.edit({ primary: 'destination' }).settle();
    const { source, destination, primary } = pair.status;
    pair.replication.status = undefined;
    expect(pair.settle().commands).toEqual([]);
    expect(pair.status).toMatchObject({ source, destination, primary });
  });
});

describe('switching', () => {
  test.each([
    [1, 'Replicating'],
    [2, 'Diverged'],
    [3, 'Replicating'],
    [4, 'Replicating'],
    [5, 'Replicating'],
  ])('a switch that dies with its operator after %i steps ends as %s, and loses nothing', (steps, reason) => {
    const pair = replicating();
    pair.source.rows.push('last');
    pair.edit({ primary: 'destination' }).switchSteps = steps;
    pair.pass();
    expect([pair.status.change, pair.writable]).toEqual(['Switchover', ['source']]);
    pair.pass({ report: false });
    while (pair.pass()) expect(pair.writable).not.toContain('source');
    expect([pair.writable, pair.destination.rows]).toEqual([['destination'], ['a', 'last']]);
    expect(pair.settle().Ready.reason).toBe(reason);
  });

  function interrupted(steps) {
    const pair = replicating();
    pair.edit({ primary: 'destination' }).switchSteps = steps;
    while (pair.writable.length > 0) pair.pass();
    return pair;
  }

  test('nothing is done while the switch may still be running', () => {
    const pair = interrupted(1);
    pair.done = { switchEndsBy: NOW + 1 };
    pair.source.up = false;
    expect(pair.failOverTo('destination').settle().commands).toEqual([]);
    pair.scene.now++;
    expect(pair.settle().commands).toEqual(['abort destination', 'drain destination']);
  });

  test('one does not begin in a pod that is being replaced', () => {
    const pair = replicating();
    const { pods } = pair.scene;
    pair.edit({ primary: 'destination', customParameters: ['knob_a=1'] }).pass();
    pair.scene.pods = pods;
    expect(pair.settle()).toMatchObject({ commands: [], Ready: { reason: 'AwaitingAgents' } });
  });

  test('one that has begun is finished before it is undone', () => {
    const { commands, Ready } = interrupted(1).edit({ primary: 'source' }).settle();
    expect([commands, Ready.status]).toEqual([['resumeSwitch destination', 'switch source'], 'True']);
  });

  test.each(
    [1, 2, 3, 4].flatMap((steps) => [
      [steps, 'source', 'destination'],
      [steps, 'destination', 'source'],
    ]),
  )('after %i steps the %s dies, and the %s goes on alone only when asked', (steps, dead, alive) => {
    const pair = interrupted(steps);
    pair[dead].up = false;
    expect(pair.settle()).toMatchObject({ commands: [], Ready: { reason: 'SwitchInterrupted' } });
    pair.failOverTo(alive).settle();
    expect([pair.writable, pair[alive].collecting]).toEqual([[alive], false]);
    pair[dead].up = true;
    expect([pair.settle().Ready.reason, pair.writable]).toEqual(['Diverged', [alive]]);
    pair[dead].rows = [];
    expect([pair.settle().Ready.reason, pair.writable, pair[dead].rows]).toEqual(['Replicating', [alive], ['a']]);
  });

  test.each([
    ['SwitchPending', { lag: 11 }],
    ['NoCopy', { state: 'copying' }],
    ['NoCopy', { up: false }],
  ])('%s: the source keeps taking writes while the destination has %j', (reason, fault) => {
    const pair = replicating();
    Object.assign(pair.destination, fault);
    pair.agentsWork = false;
    const { commands, Ready } = pair.failOverTo('destination').settle();
    expect([commands, pair.writable]).toEqual([[], ['source']]);
    expect(Ready.reason).toBe(reason);
  });
});

describe('failing over', () => {
  function failedOver() {
    const pair = replicating();
    Object.assign(pair.source, { up: false, rows: ['a', 'tail'] });
    pair.failOverTo('destination').settle();
    return pair;
  }

  test.each([{}, { failover: { acceptDataLoss: 'yes' } }])('an edit with %j waits, and names the field', (fields) => {
    const pair = replicating();
    pair.source.up = false;
    const { commands, Ready } = pair.edit({ primary: 'destination', ...fields }).settle();
    expect([commands, Ready.reason]).toEqual([[], 'FailoverNotAllowed']);
    expect(Ready.message).toContain(`set spec.failover.acceptDataLoss to ${pair.status.failoverToken}`);
  });

  test('a primary that answers is switched from, with no loss', () => {
    expect(replicating().failOverTo('destination').settle().commands).toEqual(['switch destination']);
  });

  test('an incomplete copy is never made primary', () => {
    const pair = replicating();
    pair.destination.state = 'copying';
    pair.source.up = false;
    expect(pair.failOverTo('destination').settle()).toMatchObject({ commands: [], Ready: { reason: 'NoCopy' } });
  });

  test('an abort that died before it unlocked is finished', () => {
    const pair = replicating();
    pair.source.up = false;
    pair.failOverTo('destination').pass();
    pair.destination.state = 'aborted';
    expect(pair.settle()).toMatchObject({ commands: ['unlock destination'], PrimaryWritable: { status: 'True' } });
  });

  test('the old primary is locked when it returns, keeps its tail, and becomes a copy once it is emptied', () => {
    const pair = failedOver();
    expect(pair.writable).toEqual(['destination']);
    pair.source.up = true;
    expect(pair.settle()).toMatchObject({ commands: ['lock source', 'drain source'], Ready: { reason: 'Diverged' } });
    // As when an old manifest is applied again.
    expect(pair.failOverTo('source').settle().commands).toEqual([]);
    expect([pair.writable, pair.source.rows]).toEqual([['destination'], ['a', 'tail']]);
    pair.source.rows = [];
    expect(pair.settle().commands).toEqual(['start source', 'switch source']);
  });

  test.each([
    ['used', () => Object.assign(failedOver(), { source: newDatabase() })],
    ['not needed', () => replicating().failOverTo('destination')],
    ['set ahead of time', () => replicating().failOverTo('source')],
  ])('a token that was %s allows nothing later', (_how, prepare) => {
    const pair = prepare();
    expect(pair.settle().Ready.status).toBe('True');
    const [dead, alive] = pair.status.primary === 'source' ? ['source', 'destination'] : ['destination', 'source'];
    pair[dead].up = false;
    const waiting = { commands: [], Ready: { reason: 'FailoverNotAllowed' } };
    expect(pair.edit({ primary: alive }).settle()).toMatchObject(waiting);
    pair.replication.status = undefined;
    expect(pair.settle()).toMatchObject(waiting);
  });
});

describe('deleting', () => {
  const clean = { claims: [], lock: undefined, collecting: false, paused: false };

  test.each([
    ['as it runs', () => {}],
    ['while paused', (pair) => pair.edit({ paused: true }).settle()],
    ['without agents', ({ scene }) => Object.assign(scene, { deployments: [], pods: [] })],
    ['with an abort that is cut short', (pair) => (pair.abortDies = true)],
    ...[1, 2, 3, 4].map((steps) => [
      `after ${steps} steps of a switch`,
      (pair) => {
        pair.edit({ primary: 'destination' }).switchSteps = steps;
        while (pair.writable.length > 0) pair.pass();
      },
    ]),
  ])('%s leaves two free databases with their data', (_when, prepare) => {
    const pair = replicating();
    prepare(pair);
    pair.delete().settle();
    expect(pair).toMatchObject({ source: { ...clean, rows: ['a'] }, destination: { ...clean, rows: ['a'] } });
    expect(pair.released).toEqual({ notice: undefined });
  });

  test('with the destination away, the source stops collecting, and the rest waits until it is given up', () => {
    const pair = replicating();
    pair.destination.up = false;
    expect(pair.delete().settle().Ready).toMatchObject({
      reason: 'CannotStop',
      message: expect.stringMatching(/deletionPolicy to abandon/),
    });
    expect(pair).toMatchObject({ source: clean, released: undefined });
    pair.edit({ deletionPolicy: 'abandon' }).settle();
    expect(pair.released.notice.message).toBe('the destination (Secret far) stays locked with UID lock-1');
  });

  test('a cluster that has gone is not waited for', () => {
    const pair = replicating();
    pair.scene.clusters = [];
    pair.source.up = false;
    pair.delete().settle();
    expect(pair).toMatchObject({
      destination: clean,
      released: { notice: { message: expect.stringMatching(/source .* may go on collecting/) } },
    });
  });

  test('nor is any side, once the namespace takes no more pods', () => {
    const pair = replicating();
    Object.assign(pair.scene, { pods: [], starts: () => false });
    expect([pair.delete().settle().Ready.reason, pair.released]).toEqual(['CannotStop', undefined]);
    pair.done.namespaceEnding = true;
    pair.settle();
    expect(pair.released.notice.warning).toBe(true);
  });

  test('a pod that outstays its namespace frees the side elsewhere, before the resource is deleted', () => {
    const pair = replicating();
    pair.scene.pods[0].metadata.deletionTimestamp = 'now';
    pair.source.up = false;
    pair.done.namespaceEnding = true;
    expect(pair.settle().commands).toEqual(['abort destination', 'unclaim destination']);
    expect(pair.replication.metadata.finalizers).toEqual([]);
  });

  test('an old primary stays locked', () => {
    const pair = replicating();
    pair.source.up = false;
    pair.failOverTo('destination').settle();
    pair.source.up = true;
    pair.delete().settle();
    expect([pair.writable, pair.source.collecting]).toEqual([['destination'], false]);
    expect(pair.released.notice.message).toMatch(/source .* stays locked/);
  });
});

test('a parameter cannot point the agents at another database', () => {
  const { Reconciled } = new Pair({ customParameters: ['destination=/tmp/other.cluster'] }).settle();
  expect(Reconciled.message).toContain('spec.customParameters[0]: the operator sets this parameter itself');
});
