import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { coordinatorAt } from '../../server/protocol/locator.js';
import { Transport } from '../../server/protocol/rpc/transport.js';
import { ControllerService } from '../../server/protocol/services/controller.js';
import { CoordinatorService } from '../../server/protocol/services/coordinator.js';
import { createNodeRuntime } from '../../server/runtime/node/index.js';
import { Scope } from '../../server/runtime/scope.js';
import { eventually } from '../support/eventually.js';
import {
  cli,
  clusterFile,
  flagsOf,
  folder,
  good,
  nextAddress,
  serverAt,
  startCounter,
} from '../support/tls-servers.js';

/** The addresses that a client hears if it asks as those do that know no TLS. */
function toldToClientWithoutTls(coordinator) {
  return new Scope(createNodeRuntime()).run(async (scope) => {
    const transport = new Transport(scope, 60_000);
    const ask = () => transport.call(coordinatorAt(coordinator), CoordinatorService.watchNomination, { key: 'tls:a' });
    return eventually('the controller names its roles', async () => {
      const { nominee } = await ask();
      const { info } = await transport.call(nominee, ControllerService.watchClientInfo, {
        known: 0,
        clientVersion: '7.1.67',
        logGroup: 'old',
      });
      return info.grvProxies.length > 0 && [nominee, ...Object.values(info).flat()].map(({ address }) => address);
    });
  });
}

test('a running cluster converts to TLS and back, stays available and loses nothing', async () => {
  const plain = [nextAddress(), nextAddress(), nextAddress()];
  const secure = plain.map(() => `${nextAddress()}:tls`);
  const both = plain.map((address, i) => `${secure[i]},${address}`);
  const servers = plain.map((address) => serverAt(address, plain, []));
  await Promise.all(servers.map((server) => server.start()));
  const file = clusterFile('converted.cluster', plain);
  await cli(file, 'configure new double memory');
  const bytes = `{ TLS_cert_bytes: read('${good.certificate}'), TLS_key_bytes: read('${good.key}'), TLS_ca_bytes: read('${good.ca}') }`;
  const counter = startCounter(clusterFile('counter.cluster', plain), bytes);
  const run = (commands) => cli(file, commands).then(counter.goesOn);
  async function listenOn(addresses) {
    for (const [i, server] of servers.entries()) {
      await eventually('all data has its copies', async () => {
        const { processes, data, fault_tolerance: tolerance } = JSON.parse(await cli(file, 'status json')).cluster;
        return (
          Object.keys(processes).length === 3 &&
          data.state.healthy &&
          tolerance.max_zone_failures_without_losing_availability === 1
        );
      });
      await server.kill();
      await counter.goesOn();
      server.address = addresses[i];
      await server.start(flagsOf(good));
      await counter.goesOn();
    }
  }
  const shownAs = (addresses) =>
    eventually(`status shows ${addresses}`, async () => {
      const { client, cluster } = JSON.parse(await cli(file, 'status json'));
      const shown = Object.values(cluster.processes).map(({ address }) => address);
      expect(shown.sort()).toEqual(addresses);
      expect(client.coordinators.coordinators.map(({ reachable }) => reachable)).toEqual([true, true, true]);
      return true;
    });

  await counter.goesOn();
  await listenOn(both);
  await shownAs(secure);
  expect(plain).toEqual(expect.arrayContaining(await toldToClientWithoutTls(plain[0])));
  await expect(cli(file, `coordinators ${both[0]}`)).rejects.toThrow('the same process');
  await run(`coordinators ${secure[0]} ${plain.slice(1)}`);
  await run(`coordinators ${secure}`);
  await listenOn(secure);
  expect(readFileSync(join(folder, 'counter.cluster'), 'utf8')).toContain(`@${secure}\n`);

  await listenOn(both);
  for (const address of [plain[1], secure[1]]) {
    const reply = await cli(file, `exclude FORCE no_wait ${address}; status json; include all`);
    expect(reply.match(/"excluded": true/g)).toHaveLength(2);
  }
  await run(`coordinators ${plain}`);
  const listed = await cli(file, `kill; kill ${plain[0]} ${secure[1]} ${secure[2].replace(':tls', '')}`);
  expect(listed.match(/^127\.0\.0\.1:\d+$/gm)).toHaveLength(6);
  await eventually('all have ended', () => servers.every((server) => !server.running));
  for (const [i, server] of servers.entries()) server.address = plain[i];
  await Promise.all(servers.map((server) => server.start()));
  await counter.goesOn();
  await shownAs(plain);
  expect(servers.flatMap((server) => server.events()).filter(({ Severity }) => Severity === '40')).toEqual([]);
}, 300_000);
