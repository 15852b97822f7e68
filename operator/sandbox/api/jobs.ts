/** A Job runs one pod at a time, until one succeeds or too many have failed. There is no pause between the tries. */
import { isDeepStrictEqual } from 'node:util';
import type { V1Job, V1JobSpec } from '@kubernetes/client-node';
import { rfc3339 } from '../../kube/time.js';
import { fromModel } from '../../manifests/schema.js';
import { invalidValue, required } from './errors.js';
import { AGE, type Kind } from './kind.js';
import { copyOf, type Stored, type Wire } from './objects.js';
import { PODS, type Pod } from './pod-kind.js';
import type { Registry } from './registry.js';

type Job = Stored<V1Job> & { spec: Wire<V1JobSpec> };

const endOf = ({ status }: Job) => status?.conditions?.[0]?.type;

export const JOBS: Kind<Job> = {
  group: 'batch',
  version: 'v1',
  kind: 'Job',
  plural: 'jobs',
  categories: ['all'],
  schema: await fromModel('V1Job'),
  subresources: ['status'],
  columns: [{ name: 'Status', value: (job) => endOf(job) ?? 'Running' }, AGE],

  prepare({ spec, metadata }) {
    if (!spec) return;
    spec.backoffLimit ??= 6;
    spec.selector ??= { matchLabels: { 'job-name': metadata.name } };
  },

  validate({ spec }) {
    if (!spec?.template?.spec?.containers) return [required('spec.template.spec.containers')];
    const errors = PODS.validate!(spec.template as Pod).map((it) => ({ ...it, field: `spec.template.${it.field}` }));
    if ((spec.completions ?? 1) !== 1)
      errors.push(invalidValue('spec.completions', spec.completions, 'the sandbox has only 1'));
    if (!['Never', 'OnFailure'].includes(spec.template.spec.restartPolicy ?? '')) {
      errors.push(required('spec.template.spec.restartPolicy'));
    }
    return errors;
  },
};

/** One round of the Job controller. A pod that is deleted before it ends counts as failed. */
export function keepJobs(registry: Registry): void {
  for (const job of registry.store.list(JOBS)) {
    const { apiVersion, kind, metadata, spec, status: old } = job;
    if (metadata.deletionTimestamp || endOf(job)) continue;
    const { name, namespace, uid } = metadata;
    const phases = registry.store
      .list(PODS, namespace)
      .filter((pod) => pod.metadata.ownerReferences?.some((it) => it.uid === uid))
      .map((pod) => pod.status.phase);
    const succeeded = phases.includes('Succeeded');
    const busy = phases.some((phase) => phase === 'Pending' || phase === 'Running');
    const failed = (old?.failed ?? 0) + (old?.active && !busy && !succeeded ? 1 : 0);
    const end = succeeded ? 'Complete' : failed > spec.backoffLimit! ? 'Failed' : undefined;
    if (!end && !busy) {
      const labels = { ...spec.template.metadata?.labels, 'job-name': name };
      const ownerReferences = [{ apiVersion, kind, name, uid, controller: true, blockOwnerDeletion: true }];
      const podMetadata = { ...spec.template.metadata, generateName: `${name.slice(0, 57)}-`, labels, ownerReferences };
      registry.create(PODS, namespace, copyOf({ metadata: podMetadata, spec: spec.template.spec }));
    }
    const now = rfc3339(Date.now());
    const status = {
      startTime: old?.startTime ?? now,
      ...(failed > 0 && { failed }),
      ...(succeeded && { succeeded: 1, completionTime: now }),
      ...(end ? { conditions: [{ type: end, status: 'True', lastTransitionTime: now }] } : { active: 1 }),
    };
    if (!isDeepStrictEqual(status, old))
      registry.edit(JOBS, metadata, (it) => (it.status = status), { subresource: 'status' });
  }
}
