import * as backups from '../picture.js';
import { FINALIZER, planFor as planBackup } from '../plan.js';
import { statusOf as backupStatus } from '../status.js';
import * as restores from '../../restore/picture.js';
import { planFor as planRestore } from '../../restore/plan.js';
import { statusOf as restoreStatus } from '../../restore/status.js';

export const NOW = Date.parse('2030-01-10T00:00:00Z');
export const S3 = { blobStoreConfiguration: { accountName: 'key@store' } };
export const urlOf = (name) => `blobstore://key@store:443/${name}?bucket=fdb-backups&region=us-east-1`;

/** The point that lies this many seconds back, in a database whose versions have kept step with the clock. */
export const ago = (seconds) => ({
  version: 1e12 - seconds * 1e6,
  time: new Date(NOW - seconds * 1000).toISOString().replace('.000', ''),
});

/** One namespace with the cluster `db`. A pass stores the status and carries out what concerns Deployments. */
export class Scene {
  clusters = [];
  backups = [];
  restores = [];
  deployments = [];
  pods = [];
  volumes = [];
  now = NOW;
  /** Says whether the pod of a Deployment comes up. */
  starts = (_deployment) => true;
  readonly builtin = { image: 'fdb-operator:1' };
  private serial = 0;

  constructor(engine = 'Builtin') {
    this.add(this.clusters, 'db', {}).status = { configured: true, engine, image: 'db:1', health: { available: true } };
  }

  add(list, name, spec, finalizers = []) {
    const creationTimestamp = ago(1000 - ++this.serial).time;
    const metadata = { name, namespace: 'ns', uid: `uid-${this.serial}`, generation: 1, creationTimestamp, finalizers };
    list.push({ metadata, spec });
    return list.at(-1);
  }

  backup(name, spec: object = S3) {
    const backup = this.add(this.backups, name, { clusterName: 'db', agentCount: 1, ...spec }, [FINALIZER]);
    this.backupPass(backup);
    return backup;
  }

  restore(name, spec: object = S3) {
    const restore = this.add(this.restores, name, { destinationClusterName: 'db', ...spec }, [
      'foundationdb.org/end-restore',
    ]);
    this.restorePass(restore);
    return restore;
  }

  /** `live` is the last backup on the tag, or null for a tag that was never used. */
  backupPass(backup, live?, { paused = false, description = undefined, done = {} } = {}) {
    const tag = live === undefined ? undefined : { value: { paused, backup: live ?? undefined } };
    const seen = backups.pictureOf({ ...this, backup, done });
    const picture = { ...seen, tag, description: description && { value: description } };
    const plan = planBackup(picture);
    backup.status = backupStatus(picture, plan);
    return this.finish(plan, backup);
  }

  /** `live` is what the destination has on the tag, or null for nothing. */
  restorePass(restore, live?, { advanced = true } = {}) {
    const seen = restores.pictureOf({ ...this, restore, advanced });
    const picture = { ...seen, live: live === undefined ? undefined : { value: live ?? undefined } };
    const plan = planRestore(picture);
    restore.status = restoreStatus(picture, plan);
    return this.finish(plan, restore);
  }

  /** A backup that has been seen running and restorable, and what the database says of it. */
  running(name, spec: object = S3, url = urlOf(name)) {
    const backup = this.backup(name, spec);
    const live = { uid: `id-${name}`, url, running: true, periodSeconds: 864_000, latest: ago(5) };
    const description = { snapshots: [], window: { earliest: ago(500), latest: ago(20) } };
    const done = { urlDigest: backups.urlDigestOf(backups.pictureOf({ ...this, backup, done: {} })) };
    this.backupPass(backup, live, { description, done });
    return { backup, live };
  }

  finish({ actions }, { status }) {
    for (const { type, kind, object } of actions) {
      if (kind?.kind !== 'Deployment') continue;
      const { name } = object.metadata;
      this.deployments = this.deployments.filter(({ metadata }) => metadata.name !== name);
      this.pods = this.pods.filter(({ metadata }) => metadata.name !== name);
      if (type === 'delete') continue;
      this.deployments.push(object);
      const { metadata, spec } = object.spec.template;
      const up = { phase: 'Running', containerStatuses: [{ name: 'foundationdb', state: { running: {} } }] };
      this.pods.push({
        metadata: { ...metadata, name },
        spec,
        status: this.starts(object) ? up : { phase: 'Pending' },
      });
    }
    const conditions = Object.fromEntries(status.conditions.map((each) => [each.type, each]));
    const types = actions.map(({ type, kind }) => (kind ? `${type} ${kind.kind}` : type));
    return { actions, types, ...conditions };
  }
}
