/**
 * A program has one certificate, and an agent talks to two clusters. So a replication has a certificate of its own,
 * which both local clusters trust for as long as it exists: each takes on what a labelled ConfigMap names.
 */
import type { V1ConfigMap, V1PodSpec } from '@kubernetes/client-node';
import type { ClusterSpec } from '../api/cluster.js';
import { SIDES, type ReplicationSpec, type SideName } from '../api/replication.js';
import { lifetimesOf } from '../api/tls.js';
import { splitMounts } from '../backup/access.js';
import { clusterNamed, named, type Surroundings } from '../backup/surroundings.js';
import { COMMON_NAME } from '../cluster/certificates.js';
import { ANNOTATION, AUTHORITIES_KEY, CLUSTER_FILE_KEY, LABEL, secretName } from '../cluster/names.js';
import type { ObjectAction } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import { digest } from '../kube/digest.js';
import type { Notice } from '../kube/events.js';
import { CONFIG_MAP, REPLICATION } from '../kube/kinds.js';
import type { Workload } from '../kube/pod-template.js';
import { ownedBy } from '../snapshot/jobs.js';
import { credentialsOf, secured } from '../tls/clients.js';
import { planKeyring } from '../tls/keyring.js';
import { additionsFor, extended, holdersOf, hurry, TLS_VARIABLE, variableIn } from '../tls/mounts.js';
import { certificatesIn, ENTRY, identityIn } from '../tls/pem.js';
import { entriesOf, type SecretAction, type Secrets } from '../tls/secrets.js';

export interface CertificateFacts {
  /** The Secrets of `secretNames`, unless they could not be read. */
  readonly secrets?: Secrets;
  readonly error?: string;
  readonly configMaps?: readonly Stored<V1ConfigMap>[];
}

type Scene = Surroundings & { readonly replication: Stored; readonly certificates?: CertificateFacts };

const nameOf = ({ metadata }: Stored, role: 'authority' | 'agent') => `${metadata.name}-dr-tls-${role}`;

/** The clusters of this namespace that have certificates. */
function certified(scene: Surroundings, spec: ReplicationSpec) {
  return SIDES.flatMap((side) => {
    const cluster = clusterNamed(scene, spec[side].clusterName ?? '');
    return cluster?.status?.tls ? [{ side, cluster, tls: cluster.status.tls }] : [];
  });
}

/** The Secrets of clusters elsewhere that have to do with TLS. */
function remotes({ certificates }: Scene, spec: ReplicationSpec) {
  return SIDES.flatMap((side) => {
    const { name, key = CLUSTER_FILE_KEY } = spec[side].connectionSecretRef ?? {};
    const entries = entriesOf(certificates?.secrets?.get(name ?? ''));
    return name && (entries[ENTRY.authorities] || entries[key]?.includes(':tls')) ? [{ side, name, entries }] : [];
  });
}

export function secretNames(scene: Scene, spec: ReplicationSpec): string[] {
  const given = SIDES.flatMap((side) => spec[side].connectionSecretRef?.name ?? []);
  const own = (['authority', 'agent'] as const).map((role) => nameOf(scene.replication, role));
  return given.length + certified(scene, spec).length > 0 ? [...given, ...own] : [];
}

export const usesTls = (scene: Scene, spec: ReplicationSpec) =>
  certified(scene, spec).length + remotes(scene, spec).length > 0;

/** The operator cannot add to what such a cluster trusts, so the agents take its certificate. */
const templated = (scene: Scene, spec: ReplicationSpec) =>
  certified(scene, spec).find(({ tls }) => tls.source === 'Template')?.cluster;

const hasOwn = (spec: ReplicationSpec) =>
  variableIn((spec.podTemplateSpec?.spec ?? {}) as Partial<V1PodSpec>, TLS_VARIABLE.certificate) !== undefined;

export interface CertificatePlan {
  readonly actions: readonly (SecretAction | ObjectAction)[];
  readonly holds?: readonly Notice[];
}

export function planCertificates(scene: Scene, spec: ReplicationSpec, label: string): CertificatePlan {
  const { replication, certificates: { secrets, error = '', configMaps = [] } = {}, pods, now } = scene;
  if (!usesTls(scene, spec) || hasOwn(spec) || templated(scene, spec)) return { actions: [] };
  const refuse = (message: string) => ({ actions: [], holds: [{ reason: 'NoCertificate', message, warning: true }] });
  if (!secrets) return refuse(error);
  const unknown = remotes(scene, spec).find(({ entries }) => certificatesIn(entries[ENTRY.authorities]).length === 0);
  if (unknown) return refuse(`Secret ${unknown.name} needs the authority of its cluster in ${ENTRY.authorities}`);
  const giver = remotes(scene, spec).find(({ entries }) => entries[ENTRY.certificate]);
  const guests = certificatesIn(giver?.entries[ENTRY.authorities]);
  const supplied = giver && identityIn(giver.entries, guests, now);
  if (typeof supplied === 'string') return refuse(`cannot use Secret ${giver!.name}: ${supplied}`);

  const owned = (name: string) => ownedBy({ kind: REPLICATION, label, resource: replication }, name);
  const locals = certified(scene, spec);
  const trustName = (side: SideName) => `${replication.metadata.name}-dr-${side}-trust`;
  const agent = nameOf(replication, 'agent');
  const { actions, holds } = planKeyring({
    authorityName: nameOf(replication, 'authority'),
    leaves: [{ name: agent, commonName: COMMON_NAME.client }],
    metadata: owned(agent),
    lifetimes: lifetimesOf((locals[0]?.cluster.spec as ClusterSpec | undefined)?.tls),
    supplied,
    guests,
    spareBundle: locals.map(({ side }) => named(configMaps, trustName(side))?.data?.[AUTHORITIES_KEY]).find(Boolean),
    peers: pods.filter((pod) =>
      locals.some(
        ({ cluster, tls }) =>
          pod.metadata.labels?.[LABEL.cluster] === cluster.metadata.name &&
          holdersOf([pod], tls.serverSecret!).length > 0,
      ),
    ),
    proofNote: `${ANNOTATION.trusts}-${digest(agent)}`,
    secrets,
    now,
  });
  if (holds || actions.some(({ type }) => type === 'writeSecret')) return { actions, holds };

  const data = { [AUTHORITIES_KEY]: entriesOf(secrets.get(agent))[ENTRY.authorities]! };
  const publish = locals.flatMap(({ side, cluster }): ObjectAction[] => {
    const present = named(configMaps, trustName(side));
    if (present?.data?.[AUTHORITIES_KEY] === data[AUTHORITIES_KEY]) return [];
    if (present) return [{ type: 'patch', kind: CONFIG_MAP, object: present, patch: { data } }];
    const metadata = owned(trustName(side));
    const labels = { ...metadata.labels, [LABEL.cluster]: cluster.metadata.name, [LABEL.guests]: 'true' };
    const object = { metadata: { ...metadata, labels }, data };
    return [{ type: 'create', kind: CONFIG_MAP, object }];
  });
  return { actions: [...actions, ...publish, ...hurry(holdersOf(pods, agent), secrets.get(agent))] };
}

/** Adds the certificate, and the authorities of both sides. Those are optional, since a pod must start with one side gone. */
export function securedFor(
  scene: Scene,
  spec: ReplicationSpec,
  workload: Workload,
  given: Partial<V1PodSpec>,
): Workload {
  if (!usesTls(scene, spec)) return workload;
  const model = templated(scene, spec);
  const own = additionsFor(hasOwn(spec) ? undefined : { secret: nameOf(scene.replication, 'agent') });
  const items = [{ key: ENTRY.authorities, path: ENTRY.authorities }];
  const volumes = SIDES.map((side) => ({
    name: `${side}-authorities`,
    mountPath: `/var/fdb-authorities/${side}`,
    secret: {
      secretName: spec[side].connectionSecretRef?.name ?? secretName(spec[side].clusterName!, 'server'),
      optional: true,
      items,
    },
  }));
  const files = volumes.map(({ mountPath }) => `${mountPath}/${ENTRY.authorities}`);
  return secured(
    extended(workload, { env: [], ...splitMounts(volumes) }),
    given,
    model ? credentialsOf(model) : own,
    files,
  );
}
