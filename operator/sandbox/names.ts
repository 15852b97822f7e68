import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { formatAddress, isIpAddress, parseAddress } from '../../server/protocol/address.js';
import {
  ConnectionStringError,
  formatConnectionString,
  parseConnectionString,
} from '../../server/protocol/cluster-file.js';
import type { TlsStatus } from '../api/tls.js';
import { ENTRY } from '../tls/pem.js';
import { CONFIG_MAPS, SECRETS, SERVICES } from './api/builtin-kinds.js';
import { fieldAt, type ApiObject } from './api/objects.js';
import { isReady, PODS } from './api/pod-kind.js';
import type { Store } from './api/store.js';
import { refreshFile } from './files.js';
import type { Layout } from './folder.js';

export const isCluster = ({ kind }: ApiObject): boolean => kind === 'FoundationDBCluster';

/** Where programs on the host find a certificate for the cluster of this file. */
export const certificateFolderBeside = (clusterFile: string): string => clusterFile.replace(/\.cluster$/, '.tls');

/** A cluster whose certificate is supplied has no Secret for applications, so the servers' own stands in. */
export function clientSecretOf(cluster: ApiObject): string | undefined {
  const tls = fieldAt(cluster, 'status.tls') as TlsStatus | undefined;
  return tls?.clientSecret ?? tls?.serverSecret;
}

/** What cluster DNS would answer: the address of each pod that a Service publishes under its hostname. */
function podAddresses(store: Store): Map<string, string> {
  const addresses = new Map<string, string>();
  for (const pod of store.list(PODS)) {
    const { namespace, labels } = pod.metadata;
    const { hostname, subdomain } = pod.spec;
    if (!hostname || !subdomain || !pod.status.podIP) continue;
    const service = store.get(SERVICES, { namespace, name: subdomain })?.spec;
    const selected =
      service?.selector && Object.entries(service.selector).every(([key, value]) => labels?.[key] === value);
    if (selected && (service.publishNotReadyAddresses || isReady(pod))) {
      addresses.set(`${hostname}.${subdomain}.${namespace}.svc.cluster.local`, pod.status.podIP);
    }
  }
  return addresses;
}

/** Stands in for DNS: a hosts file for the pods, and cluster files with addresses, and certificates, for programs on the host. */
export class Names {
  /** The connection string without one coordinator would have another quorum, so a lost pod keeps its last address. */
  private readonly lastAddresses = new Map<string, string>();
  private paths = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly layout: Layout,
  ) {}

  clusterFileOf({ metadata: { name, namespace } }: ApiObject): string {
    return join(this.layout.root, namespace === 'default' ? `${name}.cluster` : `${name}.${namespace}.cluster`);
  }

  refresh(): void {
    const addresses = podAddresses(this.store);
    const lines = [...addresses].map(([name, address]) => `${address} ${name}\n`);
    refreshFile(this.layout.hosts, `127.0.0.1 localhost\n${lines.join('')}`);
    for (const [name, address] of addresses) this.lastAddresses.set(name, address);

    const clusters = this.store.all().filter(isCluster);
    const paths = new Set<string>();
    for (const cluster of clusters) {
      const { name, namespace } = cluster.metadata;
      const unique = clusters.every((other) => other === cluster || other.metadata.name !== name);
      const text = this.store.get(CONFIG_MAPS, { namespace, name: `${name}-config` })?.data?.['cluster-file'];
      const resolved = text && this.withAddresses(text);
      const secret = this.store.get(SECRETS, { namespace, name: clientSecretOf(cluster) ?? '' });
      for (const path of [
        this.clusterFileOf(cluster),
        ...(unique ? [join(this.layout.root, `${name}.cluster`)] : []),
      ]) {
        paths.add(path);
        if (clientSecretOf(cluster)) paths.add(certificateFolderBeside(path));
        for (const entry of Object.values(ENTRY)) {
          const content = secret?.data?.[entry];
          if (content) refreshFile(join(certificateFolderBeside(path), entry), Buffer.from(content, 'base64'));
        }
        // This also undoes a client's own rewrite, which has names that the host cannot resolve.
        if (resolved) refreshFile(path, `${resolved}\n`);
      }
    }
    for (const path of this.paths) if (!paths.has(path)) rmSync(path, { force: true, recursive: true });
    this.paths = paths;
  }

  private withAddresses(text: string): string | undefined {
    try {
      const connection = parseConnectionString(text);
      const coordinators = connection.coordinators.flatMap((coordinator) => {
        const address = parseAddress(coordinator)!;
        const host = isIpAddress(address.host) ? address.host : this.lastAddresses.get(address.host);
        return host ? formatAddress({ ...address, host }) : [];
      });
      if (coordinators.length < connection.coordinators.length) return undefined;
      return formatConnectionString({ ...connection, coordinators });
    } catch (error) {
      if (error instanceof ConnectionStringError) return undefined;
      throw error;
    }
  }
}
