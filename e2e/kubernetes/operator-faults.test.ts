// Faults of the operator and of the API server.
import { afterEach, beforeAll, expect, test } from '@jest/globals';
import { RELEASE } from '../support/chart.js';
import { Database } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { OPERATOR_PODS } from '../support/real-cluster.js';
import { useRealNamespace } from '../support/target.js';
import { describeOnThrowaway, requestsFrom, restartApiServer, withoutApiAccess } from '../support/throwaway.js';

const namespace = useRealNamespace();
const { kubectl } = namespace;

beforeAll(() => namespace.installOperator({ logLevel: 'debug' }));
afterEach(() => kubectl.run(['delete', 'foundationdbclusters', '--all']));

const leaseHolder = () =>
  eventually('an operator leads', async () => (await kubectl.get('lease', RELEASE)).spec.holderIdentity || null);
const podOf = (holder) => holder.split('_')[0];
const identities = async (database) =>
  (await database.objects()).map(({ kind, metadata }) => `${kind}/${metadata.name} ${metadata.uid}`);

/** Creates a cluster, with `fault` striking once its first pod exists, and checks that nothing was made twice. */
async function createDespite(name, fault) {
  const database = new Database(namespace, name);
  await database.apply();
  await kubectl.wait(`pod/${name}-storage-1`, 'create');
  const early = await identities(database);
  await fault();
  await database.ready();

  const objects = await identities(database);
  expect(objects).toEqual(expect.arrayContaining(early));
  // Six pods, their volumes, the ConfigMap and the Service.
  expect(objects).toHaveLength(14);
  const created = (await kubectl.list('events')).filter(
    ({ reason, involvedObject }) => reason === 'DatabaseCreated' && involvedObject.name === name,
  );
  // The fault may have cost the event itself.
  expect(created.length).toBeLessThanOrEqual(1);
  expect(await database.fdbcli('writemode on; set a b; get a')).toContain("`a' is `b'");
  return database;
}

/** The names of the cluster's objects that the API server has created more than once. */
function createdTwice(database) {
  const created = requestsFrom(namespace.name)
    .filter(({ verb, code, resource }) => verb === 'create' && code === 201 && resource !== 'events')
    .filter(({ name }) => name?.startsWith(database.name))
    .map(({ resource, name }) => `${resource}/${name}`);
  expect(created).toContain(`configmaps/${database.name}-config`);
  return created.filter((name, index) => created.indexOf(name) !== index);
}

test('when the leading operator is killed, another takes the Lease and finishes the cluster', async () => {
  const leader = await leaseHolder();
  await createDespite('killed', async () => {
    // The operator is the only child of the container's init, so it dies with no chance to give up the Lease.
    await kubectl.attempt(['exec', podOf(leader), '--', 'sh', '-c', 'kill -KILL $(cat /proc/1/task/1/children)']);
  });
  expect(await leaseHolder()).not.toBe(leader);
  const [{ lastState }] = (await kubectl.get('pod', podOf(leader))).status.containerStatuses;
  expect(lastState.terminated.exitCode).toBe(137);
});

test('a leader whose pod is deleted hands the Lease on', async () => {
  const leader = podOf(await leaseHolder());
  await kubectl.run(['delete', 'pod', leader]);
  expect(podOf(await leaseHolder())).not.toBe(leader);
});

describeOnThrowaway('on the throwaway cluster', () => {
  test('a restart of the API server ends in a reconciled cluster, which then causes no writes', async () => {
    const database = await createDespite('restarted', () => restartApiServer(kubectl));
    expect(createdTwice(database)).toEqual([]);

    const requestsDuring = async (looks) => {
      const start = requestsFrom(namespace.name).length;
      return eventually('the operator has looked at the database again', () => {
        const requests = requestsFrom(namespace.name).slice(start);
        return requests.filter(({ resource }) => resource === 'pods/exec').length >= looks && requests;
      });
    };
    await eventually('the database is at rest', async () => (await database.get()).status.health.healthy);
    await requestsDuring(1);
    const writes = (await requestsDuring(3)).filter(
      ({ verb, resource }) => !['get', 'list', 'watch'].includes(verb) && !['leases', 'pods/exec'].includes(resource),
    );
    expect(writes).toEqual([]);
  });

  test('a watch that is answered with 410 is started afresh', async () => {
    const database = new Database(namespace, 'expired');
    await database.create();
    const leader = podOf(await leaseHolder());
    const expiries = async () => (await kubectl.run(['logs', leader])).split(/foundationdbclusters.*too old/).length;
    const before = await expiries();
    // A change to a CRD ends the watches of its kind and forgets their history, as a chart upgrade does.
    const title = { path: '/spec/versions/0/schema/openAPIV3Schema/title', value: 'changed' };
    const edit = (op) =>
      kubectl.run([
        'patch',
        'crd/foundationdbclusters.apps.foundationdb.org',
        '--type=json',
        '-p',
        JSON.stringify([{ op, ...title }]),
      ]);
    // An event that reaches the old watch just in time lets it resume, so one change may not be enough.
    await eventually('the operator has met a 410', async () => {
      await edit('add');
      await edit('remove');
      // Were the operator the first to ask after the change, it would be told to wait, not that it is too late.
      await database.get();
      return eventually('it logs the 410', async () => (await expiries()) > before, 20_000);
    });

    await database.apply({ engine: 'Builtin' });
    await kubectl.wait(database.resource, 'jsonpath={.status.observedGeneration}=2');
    await database.ready();
    expect(createdTwice(database)).toEqual([]);
  });

  test('an operator that was cut off for longer than the API remembers finds out what it missed', async () => {
    // With no Lease to lose, one process lives through the outage, and only its watches can bring it up to date.
    const [{ args }] = (await kubectl.get('deployment', RELEASE)).spec.template.spec.containers;
    const alone = { name: 'operator', args: args.filter((arg) => arg !== '--leader-elect') };
    const patch = { spec: { replicas: 1, template: { spec: { containers: [alone] } } } };
    await kubectl.run(['patch', 'deployment', RELEASE, '--patch', JSON.stringify(patch)]);
    await kubectl.run(['rollout', 'status', `deployment/${RELEASE}`, '--timeout=240s']);
    const operator = await eventually('one operator is left', async () => {
      const pods = await kubectl.list('pods', OPERATOR_PODS);
      return pods.length === 1 && pods[0];
    });
    const database = new Database(namespace, 'cut-off');
    await database.create();
    const lost = await kubectl.get('pod', 'cut-off-log-1');

    await withoutApiAccess(operator.status.podIP, async () => {
      // The first restart ends the open watches. The second forgets the history in which the pod was deleted.
      await restartApiServer(kubectl);
      const pods = `/api/v1/namespaces/${namespace.name}/pods`;
      const { resourceVersion } = JSON.parse(await kubectl.run(['get', '--raw', pods])).metadata;
      await kubectl.deleteRecurring('pod', lost.metadata.name);
      await restartApiServer(kubectl);
      const resumed = await kubectl.run([
        'get',
        '--raw',
        `${pods}?watch=1&timeoutSeconds=5&resourceVersion=${resourceVersion}`,
      ]);
      expect(JSON.parse(resumed)).toMatchObject({ type: 'ERROR', object: { code: 410 } });
    });

    await database.replaced([lost]);
    expect(createdTwice(database)).toEqual([`pods/${lost.metadata.name}`]);
    expect((await kubectl.get('pod', operator.metadata.name)).status.containerStatuses[0].restartCount).toBe(0);
  });
});
