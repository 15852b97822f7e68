/** The Jobs that take, remove and restore images. Each runs once, and what it has to say is in its pod's log. */
import type { V1Job, V1Pod, V1PodSpec } from '@kubernetes/client-node';
import type { AgentSpec } from '../api/agents.js';
import { splitMounts, storeAccess, type MountedVolume } from '../backup/access.js';
import { LABEL } from '../cluster/names.js';
import type { ObjectAction } from '../kube/actions.js';
import { hasCode, type Kind, type Stored } from '../kube/client.js';
import type { ControllerOptions } from '../kube/controller.js';
import { JOB, POD, type ClusterObject } from '../kube/kinds.js';
import { controllerOf, MANAGER, MANAGER_LABEL, referenceTo } from '../kube/ownership.js';
import { haltFor, someOf, type Outcome } from '../kube/plan.js';
import { podSpecOn, type BuiltinImage } from '../kube/pod-template.js';
import { CONTAINER, obstacleOf } from '../kube/pods.js';
import { credentialsOf, secured } from '../tls/clients.js';

const JOB_LABEL = 'foundationdb.org/job';
export const SCRATCH = '/var/dynamic-conf';

/** The resource that a Job works for. */
export interface Owner {
  readonly kind: Kind;
  /** The label that carries the resource's name. */
  readonly label: string;
  readonly resource: Stored;
}

export interface Task {
  readonly name: string;
  readonly image: string;
  readonly command: string[];
  /** The store to reach, if any, and the pod template. */
  readonly spec: AgentSpec;
  /** The cluster that it connects to, if any. */
  readonly cluster?: Stored<ClusterObject>;
  /** Lies under the template. */
  readonly placement?: Partial<V1PodSpec>;
  readonly env?: Readonly<Record<string, string>>;
  readonly labels?: Readonly<Record<string, string>>;
  readonly volumes?: readonly MountedVolume[];
}

/** Unlike those of an earlier resource of the same name, and short enough for a label. */
export function nameFor({ metadata: { name, uid } }: Stored, purpose: string): string {
  return `${name.slice(0, 32).replaceAll('.', '-')}-${uid.slice(0, 6)}-${purpose}`;
}

/** The kubelet would take `$(NAME)` and `$$` for its own. */
export const literal = (word: string): string => word.replaceAll('$', () => '$$');

export function ownedBy({ kind, label, resource }: Owner, name: string) {
  const labels = { [label]: resource.metadata.name, [MANAGER_LABEL]: MANAGER };
  return { name, namespace: resource.metadata.namespace, labels, ownerReferences: [referenceTo(kind, resource)] };
}

export function createJob(owner: Owner, task: Task, builtin: BuiltinImage): ObjectAction & { object: V1Job } {
  const { name, image, command, spec, cluster } = task;
  const template = spec.podTemplateSpec;
  const given = structuredClone({ ...task.placement, ...template?.spec }) as Partial<V1PodSpec>;
  const access = storeAccess(spec, given);
  const volumes = [
    { name: 'dynamic-conf', mountPath: SCRATCH, emptyDir: {} },
    ...access.volumes,
    ...(task.volumes ?? []),
  ];
  const plain = {
    image,
    command,
    env: [
      { name: 'FDB_POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } },
      ...Object.entries(task.env ?? {}).map(([name, value]) => ({ name, value })),
      ...access.env,
    ],
    ...splitMounts(volumes),
    requests: { milliCpu: 100, mebibytes: 128 },
    scratch: SCRATCH,
  };
  const workload = secured(plain, given, cluster && credentialsOf(cluster));
  const metadata = ownedBy(owner, name);
  const labels = {
    ...template?.metadata?.labels,
    ...task.labels,
    ...(cluster && { [LABEL.jobFor]: cluster.metadata.name }),
    ...metadata.labels,
    [JOB_LABEL]: name,
  };
  const pod = { terminationGracePeriodSeconds: 2, ...podSpecOn(given, workload, builtin), restartPolicy: 'Never' };
  const object = {
    metadata,
    spec: { backoffLimit: 0, template: { metadata: { ...template?.metadata, labels }, spec: pod } },
  };
  return { type: 'create', kind: JOB, object };
}

export interface JobView {
  readonly job?: Stored<V1Job>;
  /** It may outlast the Job. */
  readonly pod?: Stored<V1Pod>;
  readonly ended?: { readonly succeeded: boolean; readonly output: string; readonly time: number };
}

/** Looks at Jobs, and reads the log of each that has ended only once. */
export class JobReader {
  private readonly outputs = new Map<string, string>();

  constructor(private readonly options: ControllerOptions) {}

  async view({ metadata: { namespace } }: Stored, name: string, withOutput = true): Promise<JobView> {
    const { caches } = this.options;
    const job = caches.get(JOB, namespace, name);
    const pod = caches
      .list(POD, namespace)
      .find(
        (each) => each.metadata.labels?.[JOB_LABEL] === name && (!job || controllerOf(each)?.uid === job.metadata.uid),
      );
    const end = job?.status?.conditions?.find(
      ({ type, status }) => /^(Complete|Failed)$/.test(type) && status === 'True',
    );
    if (!end) return { job, pod };
    const output = pod && withOutput ? await this.outputOf(pod) : '';
    return {
      job,
      pod,
      ended: { succeeded: end.type === 'Complete', output, time: new Date(end.lastTransitionTime!).getTime() },
    };
  }

  private async outputOf({ metadata }: Stored): Promise<string> {
    const output =
      this.outputs.get(metadata.uid) ??
      (await this.options.client.log(metadata, CONTAINER).catch((error) => {
        // The pod has gone, or never ran.
        if (!hasCode(error, 400, 404)) throw error;
        return '';
      }));
    this.outputs.set(metadata.uid, output);
    return output;
  }
}

/** Why a Job failed, on one line. */
export function causeOf({ job, pod, ended }: JobView): string {
  const lines = (ended?.output ?? '').split('\n').filter(Boolean);
  const errors = lines.filter((line) => /^(ERROR: |Snapshot command failed |Cause: )/.test(line));
  const said = (errors.length > 0 ? errors : lines.slice(-1)).map((line) =>
    line.replace(/^ERROR: | Please cleanup .*/g, ''),
  );
  const container = pod?.status?.containerStatuses?.find(({ name }) => name === CONTAINER)?.state?.terminated;
  const unsaid = pod?.status?.message ?? (container && `${container.reason} (exit code ${container.exitCode})`);
  return (
    said.join(' ').slice(0, 1000) || `Job ${job?.metadata.name} ended without a word: ${unsaid ?? 'its pod is gone'}`
  );
}

export function awaitJob({ job, pod }: JobView, reason: string, doing: string): Outcome<never> {
  const obstacle = pod && obstacleOf(pod);
  if (obstacle) return haltFor('JobCannotStart', `Job ${job?.metadata.name} cannot start: ${obstacle}`);
  // Kubernetes reports a volume that it cannot mount only in events.
  const needs = (pod?.status?.phase === 'Pending' ? (pod.spec?.volumes ?? []) : []).flatMap(
    ({ secret, persistentVolumeClaim: claim }) =>
      secret ? `Secret ${secret.secretName}` : claim ? `claim ${claim.claimName}` : [],
  );
  return haltFor(
    reason,
    needs.length > 0 ? `waiting for Job ${job?.metadata.name}, which needs ${someOf(needs)}` : doing,
    false,
  );
}
