import type { V1Condition } from '@kubernetes/client-node';
import { EVENTS } from './api/builtin-kinds.js';
import { fieldAt, timestamp, type ApiObject, type Wire } from './api/objects.js';
import type { Registry } from './api/registry.js';
import type { Change } from './api/store.js';
import { clientSecretOf, isCluster } from './names.js';

function readyCondition(object: ApiObject): Wire<V1Condition> | undefined {
  const conditions = fieldAt(object, 'status.conditions') as Wire<V1Condition>[] | undefined;
  return conditions?.find(({ type }) => type === 'Ready');
}

/** What was ready when the sandbox last stopped is not now, and `kubectl wait` must not think so. */
export function forgetReadiness(registry: Registry): void {
  for (const object of registry.store.all()) {
    const kind = registry.kindOf(object);
    if (!kind?.custom || readyCondition(object)?.status !== 'True') continue;
    const unknown = {
      status: 'Unknown',
      reason: 'Restarting',
      message: 'The sandbox has restarted',
      lastTransitionTime: timestamp(),
    };
    registry.edit(kind, object.metadata, (it) => Object.assign(readyCondition(it)!, unknown), {
      subresource: 'status',
    });
  }
}

/** Tells the user how each cluster is doing, and of warnings. */
export class Progress {
  private readonly lastLines = new Map<string, string>();
  private readonly warnings = new Set<string>();
  private readonly introduced = new Set<string>();

  /** `introduce` gives the text to print when a cluster is first ready. */
  constructor(
    private readonly print: (line: string) => void,
    private readonly introduce: (cluster: ApiObject) => string,
  ) {}

  report(changes: Change[]): void {
    for (const { type, object } of changes) {
      if (isCluster(object)) this.reportCluster(object, type === 'DELETED');
      else if (object.kind === EVENTS.kind && type !== 'DELETED' && fieldAt(object, 'type') === 'Warning') {
        this.warn(String(fieldAt(object, 'involvedObject.name')), String(fieldAt(object, 'message')));
      }
    }
  }

  /** Each message is shown once, however many objects it is true of. */
  warn(subject: string, message: string): void {
    const inProgressLine = [...this.lastLines.values()].some((line) => line.includes(message));
    if (!inProgressLine && !this.warnings.has(message)) this.say(`${subject}: warning: ${message}`);
    this.warnings.add(message);
  }

  private reportCluster(cluster: ApiObject, deleted: boolean): void {
    const { name, namespace, uid, generation } = cluster.metadata;
    const condition = readyCondition(cluster);
    const ready =
      !deleted && condition?.status === 'True' && (condition.observedGeneration ?? generation) === generation;
    const state = deleted
      ? 'Deleted'
      : ready
        ? 'Ready'
        : condition?.status === 'True'
          ? 'Changed'
          : (condition?.message ?? 'Applied');
    if (this.lastLines.get(uid) !== state)
      this.say(`${namespace === 'default' ? '' : `${namespace}/`}${name}: ${state}`);
    this.lastLines.set(uid, state);
    // With a certificate the commands are others.
    const guise = `${uid} ${clientSecretOf(cluster)}`;
    if (ready && !this.introduced.has(guise)) {
      this.introduced.add(guise);
      this.print(this.introduce(cluster));
    }
  }

  private say(text: string): void {
    this.print(`${process.uptime().toFixed(1).padStart(6)}s  ${text}`);
  }
}
