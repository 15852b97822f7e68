/**
 * A namespace that is deleted takes the agents' pods at once and admits no more, while a database elsewhere would go on
 * collecting mutations. So such pods are asked to use up their grace period, in which the replication is ended.
 * They wait for the answer for less time than a pass can take, so this is done beside the passes.
 */
import type { V1Pod } from '@kubernetes/client-node';
import { messageOf, type Stored } from '../kube/client.js';
import type { ControllerOptions } from '../kube/controller.js';
import { CONFIG_MAP, POD } from '../kube/kinds.js';
import { mainContainerIn } from '../kube/pod-template.js';
import { runIn } from '../kube/pods.js';
import { STAY_VARIABLE } from './agents.js';

const EXEC_LIMIT_MS = 20_000;
const FORGET_AFTER_MS = 600_000;

/** The operator may not read namespaces, so it learns this from a refusal. */
export const saysNamespaceEnds = (message: string): boolean => message.includes('because it is being terminated');

export class LastCall {
  /** By uid: whether a pod that is being deleted goes with its namespace. */
  private readonly leaving = new Map<string, boolean>();

  constructor(private readonly options: ControllerOptions) {
    options.caches.follow(POD, (pod) => void this.notice(pod));
  }

  isStaying({ metadata }: Stored<V1Pod>): boolean {
    return this.leaving.get(metadata.uid) === true;
  }

  private async notice({ metadata, spec }: Stored<V1Pod>): Promise<void> {
    const { uid, name, namespace, deletionTimestamp } = metadata;
    const file = mainContainerIn(spec ?? {})?.env?.find((each) => each.name === STAY_VARIABLE)?.value;
    if (!deletionTimestamp || !file || this.leaving.has(uid)) return;
    this.leaving.set(uid, false);
    setTimeout(() => this.leaving.delete(uid), FORGET_AFTER_MS).unref();
    const { client, exec } = this.options;
    const refusal = await client.rehearse(CONFIG_MAP, { metadata: { name, namespace } }).then(() => '', messageOf);
    const stay = saysNamespaceEnds(refusal);
    this.leaving.set(uid, stay);
    // A pod that was not running, or has gone meanwhile, needs no answer.
    await runIn(exec, metadata)(['touch', `${file}.${stay ? 'yes' : 'no'}`], EXEC_LIMIT_MS).catch(() => undefined);
  }
}
