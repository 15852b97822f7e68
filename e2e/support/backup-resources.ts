import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import type { Database } from './database.js';
import { eventually } from './eventually.js';
import type { Kubectl } from './kubectl.js';
import { repositoryRoot } from './tools.js';

export const exampleText = (name: string) => readFileSync(join(repositoryRoot, 'examples', `${name}.yaml`), 'utf8');

/** The spec of a cluster of two pods. */
export const SMALLEST = parseAllDocuments(exampleText('restore'))[0].toJS().spec;

/** One backup, restore, snapshot or replication, seen through kubectl. */
export class Resource {
  readonly resource: string;

  constructor(
    private readonly target: { readonly kubectl: Kubectl },
    private readonly kind: `FoundationDB${'Backup' | 'Restore' | 'Snapshot' | 'Replication'}`,
    readonly name: string,
  ) {
    this.resource = `${kind.toLowerCase()}/${name}`;
  }

  apply(spec: object): Promise<void> {
    const { kind, name } = this;
    return this.target.kubectl.apply({ apiVersion: 'apps.foundationdb.org/v1beta2', kind, metadata: { name }, spec });
  }

  patch(spec: object): Promise<string> {
    return this.target.kubectl.run(['patch', this.resource, '--type=merge', '-p', JSON.stringify({ spec })]);
  }

  delete(): Promise<string> {
    return this.target.kubectl.run(['delete', this.resource, '--timeout=180s']);
  }

  /** Waits until the status is about the latest spec and passes `check`, and gives it. */
  until(what: string, check: (status) => unknown) {
    return eventually(`${this.resource} ${what}`, async () => {
      const { metadata, status } = await this.target.kubectl.get(this.kind, this.name);
      if (status?.observedGeneration === metadata.generation && check(status)) return status;
      throw new Error(JSON.stringify(status, null, 1));
    });
  }

  /** Waits until a condition has this reason, and gives it. */
  async reaches(type: string, reason: string) {
    const find = ({ conditions }) => conditions.find((each) => each.type === type && each.reason === reason);
    return find(await this.until(`has ${type}: ${reason}`, find));
  }

  /** Waits until a restore or snapshot has ended either way, and gives its Complete condition. */
  async outcome() {
    return (await this.until('has ended', ({ completionTime }) => completionTime)).conditions[0];
  }

  async events(): Promise<{ reason: string; message: string }[]> {
    const events = await this.target.kubectl.list('events');
    return events.filter(({ involvedObject: { kind, name } }) => kind === this.kind && name === this.name);
  }
}

/** Sets `count` keys under a prefix in one transaction. */
export function write(database: Database, prefix: string, count = 1): Promise<string> {
  const sets = Array.from({ length: count }, (_, index) => `set ${prefix}${index} ${Math.random()}`);
  return database.fdbcli(['writemode on', 'begin', ...sets, 'commit'].join('; '));
}

/** Of the commit that fdbcli reports. */
export const versionOf = (output: string): number => Number(/Committed \((\d+)\)/.exec(output)[1]);

/** Every key and its value, one to a line. */
export async function contents(database: Database): Promise<string[]> {
  return (await database.fdbcli(String.raw`getrange "" \xff 1000000`)).match(/^`.*' is `.*'$/gm) ?? [];
}

/** Writes for as long as `work` takes. */
export async function underLoad<T>(database: Database, prefix: string, work: () => Promise<T>): Promise<T> {
  let busy = true;
  const load = async () => {
    for (let round = 0; busy; round++) await write(database, `${prefix}${round % 20}/`, 100);
  };
  return (await Promise.all([work().finally(() => (busy = false)), load()]))[0];
}
