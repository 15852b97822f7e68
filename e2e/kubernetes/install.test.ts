import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { RELEASE } from '../support/chart.js';
import { Database } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { OPERATOR_PODS } from '../support/real-cluster.js';
import { useRealNamespace } from '../support/target.js';
import { describeOnThrowaway, requestsFrom } from '../support/throwaway.js';
import { repositoryRoot } from '../support/tools.js';

const SMALLEST = {
  databaseConfiguration: { redundancy_mode: 'single' },
  processCounts: { storage: 1, log: 1, stateless: -1 },
};

const SCRAPE = "fetch('http://127.0.0.1:8080/metrics').then((page) => page.text()).then(console.log)";

describe('the chart, watching a list of namespaces', () => {
  const watched = useRealNamespace();
  const home = useRealNamespace();
  const database = new Database(watched, 'small');
  beforeAll(() => home.installOperator({ watchNamespaces: [watched.name] }));

  test('runs two replicas, which manage a database in another namespace', async () => {
    expect(await home.kubectl.list('pods', OPERATOR_PODS)).toHaveLength(2);
    await database.create(SMALLEST);
    expect(await database.fdbcli('writemode on; set a b; get a')).toContain("`a' is `b'");
  });

  test('serves the metrics of that database from the leader alone', async () => {
    const scrape = ({ metadata }) => home.kubectl.exec(metadata.name, 'node', '-e', SCRAPE);
    const pages = await Promise.all((await home.kubectl.list('pods', OPERATOR_PODS)).map(scrape));
    const database = `fdb_cluster_info{namespace="${watched.name}",name="small",`;
    const seen = pages.map((page) => [/^fdb_operator_leader (\d)$/m.exec(page)?.[1], page.includes(database)]);
    expect(seen.sort()).toEqual([
      ['0', false],
      ['1', true],
    ]);
  });

  test('gives the operator no rights beyond its job', async () => {
    const may = async ({ kubectl }, ...action) => {
      const account = `--as=system:serviceaccount:${home.name}:${RELEASE}`;
      return (await kubectl.attempt(['auth', 'can-i', ...action, account])).stdout.trim();
    };
    expect(await may(watched, 'create', 'pods')).toBe('yes');
    expect(await may(watched, 'list', 'secrets')).toBe('no');
    expect(await may(home, 'get', 'secrets')).toBe('no');
    expect(await may(home, 'create', 'pods')).toBe('no');
    expect(await may(home, 'update', `leases/${RELEASE}`)).toBe('yes');
    expect(await may(home, 'update', 'leases/another')).toBe('no');
  });

  test('describes the resource for kubectl explain', async () => {
    const explained = await eventually('the API server publishes the schema', () =>
      home.kubectl.run(['explain', 'foundationdbcluster.spec.faultDomain']),
    );
    expect(explained).toContain('What fails together');
  });

  test('leaves the database running when it is uninstalled, and takes it up again unchanged', async () => {
    const pods = async () => (await database.pods()).map(({ metadata }) => metadata.uid);
    const before = await pods();
    await home.helm(['uninstall', RELEASE]);
    await eventually('the operator is gone', async () => (await home.kubectl.list('pods')).length === 0);
    expect(await database.fdbcli('get a')).toContain("`a' is `b'");

    await watched.kubectl.run(['delete', 'service', database.name]);
    await home.installOperator({ watchNamespaces: [watched.name] });
    await watched.kubectl.wait(`service/${database.name}`, 'create');
    await database.ready();
    expect(await pods()).toEqual(before);
  });
});

describeOnThrowaway('kubectl apply alone', () => {
  const namespace = useRealNamespace();
  const { kubectl } = namespace;
  const [crds, deploy] = ['crds', 'deploy'].map((folder) => `--filename=${join(repositoryRoot, folder)}`);
  const inOwnNamespace = `--namespace=${RELEASE}`;
  const removeAll = () => kubectl.run(['delete', '--ignore-not-found', inOwnNamespace, crds, deploy]);
  beforeAll(removeAll);
  afterAll(removeAll);

  test('installs an operator for all namespaces, to which nothing is forbidden', async () => {
    expect(await kubectl.attempt(['apply', inOwnNamespace, crds, deploy])).toMatchObject({ code: 0, stderr: '' });
    await kubectl.run(['rollout', 'status', inOwnNamespace, `deployment/${RELEASE}`, '--timeout=240s']);
    await new Database(namespace, 'small').create(SMALLEST);

    const requests = requestsFrom(RELEASE);
    expect(requests).toContainEqual({ verb: 'create', resource: 'pods', name: 'small-log-1', code: 201 });
    expect(requests.filter(({ code }) => code === 403)).toEqual([]);
  });
});
