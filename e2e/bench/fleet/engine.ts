// Answers the commands that the operator runs in the pods of one cluster, from a model of the database.
import { CONF_WRITTEN } from '../../../operator/cluster/conf.js';
import { LABEL } from '../../../operator/cluster/names.js';
import { ModelDatabase, type Member } from '../../../operator/cluster/testing/database.js';

const digestIn = (conf: string) => /^locality_conf_digest = (.*)$/m.exec(conf)[1];

/** Figures that differ in every reply. With them a server takes about 5 kB, as in Apple's `status json`. */
const counters = (count: number) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, n) => [
      `measurement_${n}`,
      { counter: Math.floor(Math.random() * 1e9), hz: Math.random(), roughness: -1 },
    ]),
  );

export class SimulatedEngine {
  /** When it last answered `status json`. */
  askedAt = -Infinity;
  private readonly members = new Map<string, Member & { written: string }>();
  private readonly database = new ModelDatabase({ now: 0, members: () => [...this.members.values()] });
  private seed?: string;

  start({ metadata: { name, namespace, uid, labels }, spec, status }, conf: string) {
    this.members.set(name, {
      id: labels[LABEL.group],
      processClass: labels[LABEL.processClass],
      disk: uid,
      ip: status.podIP,
      host: `${name}.${spec.subdomain}.${namespace}.svc.cluster.local`,
      servers: 1,
      version: '7.1.67',
      locality: { zoneid: spec.nodeName, machineid: spec.nodeName, conf_digest: digestIn(conf) },
      written: digestIn(conf),
    });
  }

  answer(pod: string, command: string[]): string {
    const last = command.at(-1);
    if (command.at(-2) === 'seed') return (this.seed ??= last);
    if (command.at(-2) === 'refresh') return this.refresh(this.members.get(pod), digestIn(last));
    if (last === 'status json') return this.status();
    if (last.startsWith('configure new')) return this.create(last.split(' '));
    if (last.startsWith('kill')) {
      for (const member of this.members.values()) member.locality.conf_digest = member.written;
      return `Attempted to kill ${this.members.size} processes`;
    }
    throw new Error(`the simulated engine does not know: ${command.join(' ')}`);
  }

  private refresh(member, digest: string) {
    if (member.written === digest) return '';
    member.written = digest;
    return CONF_WRITTEN;
  }

  private create([, , redundancy_mode, storage_engine, ...counts]: string[]) {
    if (this.database.configuration) return 'ERROR: Database already exists!';
    const roles = counts.map((count) => count.split('=')).map(([role, count]) => [role, Number(count)]);
    this.database.create({ redundancy_mode, storage_engine, ...Object.fromEntries(roles) }, this.seed);
    return 'Database created';
  }

  private status() {
    this.askedAt = performance.now();
    const { client, cluster } = this.database.status(this.seed);
    for (const server of Object.values(cluster.processes ?? {})) {
      Object.assign(server, {
        class_type: server.locality.instance_id.split('-')[0],
        uptime_seconds: this.askedAt / 1000,
        cpu: { usage_cores: Math.random() },
        memory: { rss_bytes: 2e9, used_bytes: 3e9 },
        disk: { free_bytes: 1e11, total_bytes: 2e11 },
        network: counters(20),
      });
    }
    return JSON.stringify({ client, cluster: { ...cluster, workload: counters(80) } }, null, 4);
  }
}
