/** Where a cluster's certificates come from, and what its pods mount. No I/O. */
import type { V1Pod, V1PodSpec } from '@kubernetes/client-node';
import { podCountsOf, settingOf } from '../api/cluster-defaults.js';
import type { ClusterSpec } from '../api/cluster.js';
import { PROCESS_CLASSES, type ProcessClass } from '../api/processes.js';
import { lifetimesOf, type CertificateSource, type TlsStatus } from '../api/tls.js';
import type { Stored } from '../kube/client.js';
import { mainContainerIn } from '../kube/pod-template.js';
import { rfc3339 } from '../kube/time.js';
import { TLS_VARIABLE, tlsVolumeIn, variableIn, type TlsMount } from '../tls/mounts.js';
import { certificatesIn, ENTRY, identityIn, type Certificate, type Identity } from '../tls/pem.js';
import { entriesOf, type Secrets } from '../tls/secrets.js';
import { formatBundle, issuersIn } from '../tls/bundle.js';
import { planKeyring, type KeyringPlan } from '../tls/keyring.js';
import { listenersOf, wantedListeners } from './listeners.js';
import { memo } from './memo.js';
import { ANNOTATION, AUTHORITIES_KEY, CLUSTER_FILE_KEY, configMapName, secretName } from './names.js';
import { ownedMetadata } from './objects.js';
import { admits } from './peer-rules.js';
import type { Picture } from './picture.js';

/** Peer rules may name these, so they cannot change. They are the same in every cluster, and so hold for a clone. */
export const COMMON_NAME = { server: 'fdb-server', client: 'fdb-client' } as const;

/** What is read only for a cluster that has to do with TLS. */
export interface CertificateFacts {
  readonly secrets?: Secrets;
  /** Why they could not be read. */
  readonly error?: string;
  /** The running pods that mount the servers' Secret, with the agents' and the Jobs'. */
  readonly holders?: readonly Stored<V1Pod>[];
  /** The certificate file of a pod, where the template supplies it. */
  readonly shown?: string;
}

export function templateOf(spec: ClusterSpec, processClass: ProcessClass): Partial<V1PodSpec> {
  return (settingOf(spec, processClass, 'podTemplate')?.spec ?? {}) as Partial<V1PodSpec>;
}

export function classesOf(spec: ClusterSpec): ProcessClass[] {
  const counts = podCountsOf(spec);
  return PROCESS_CLASSES.filter((each) => counts[each] > 0);
}

export const certificateSource = memo((spec: ClusterSpec, _key: void): CertificateSource => {
  const supplies = (each: ProcessClass) => variableIn(templateOf(spec, each), TLS_VARIABLE.certificate);
  return classesOf(spec).some(supplies) ? 'Template' : spec.tls?.secretName ? 'Secret' : 'Issued';
});

export const asksForCertificates = (spec: ClusterSpec) => spec.tls !== undefined || wantedListeners(spec) === 'TLS';

export const needsCertificates = (picture: Picture) =>
  asksForCertificates(picture.spec) || listenersOf(picture) !== 'Plain';

const serverSecretOf = ({ cluster }: Picture) => secretName(cluster.metadata.name, 'server');

/** Secrets outlast the use of TLS: applications may mount them, and the pods need not be made again. */
export function mountsSecret(picture: Picture): boolean {
  const { spec, certificates, pods, cluster } = picture;
  if (certificateSource(spec) === 'Template') return false;
  if (listenersOf(picture) !== 'Plain') return true;
  if (certificates?.secrets) return certificates.secrets.has(serverSecretOf(picture));
  // A forecast reads no Secrets, and takes those that are asked for as made.
  if (!certificates && asksForCertificates(spec)) return true;
  return cluster.status?.tls?.serverSecret !== undefined || pods.some((pod) => tlsVolumeIn(pod.spec)?.secret);
}

export function tlsMountOf(picture: Picture, processClass: ProcessClass): TlsMount | undefined {
  const { spec, cluster } = picture;
  if (mountsSecret(picture)) return { secret: serverSecretOf(picture) };
  const lacking = spec.trustedCAs?.length && !variableIn(templateOf(spec, processClass), TLS_VARIABLE.authorities);
  return lacking && certificateSource(spec) === 'Template'
    ? { configMap: configMapName(cluster.metadata.name) }
    : undefined;
}

export const hasCertificate = (pod: V1Pod | undefined): boolean =>
  mainContainerIn(pod?.spec ?? {})?.env?.some(({ name }) => name === TLS_VARIABLE.certificate) === true;

const guestsOf = ({ spec, guests = [] }: Picture): Certificate[] =>
  certificatesIn([...(spec.trustedCAs ?? []), ...guests].join('\n'));

const entriesIn = ({ cluster, certificates }: Picture, role: Parameters<typeof secretName>[1]) =>
  entriesOf(certificates?.secrets?.get(secretName(cluster.metadata.name, role)));

/** The certificate that the servers have, if the operator keeps it and it is usable. */
export function serverIdentity(picture: Picture): Identity | undefined {
  const entries = entriesIn(picture, 'server');
  const found = identityIn(entries, certificatesIn(entries[ENTRY.authorities]), picture.now);
  return typeof found === 'string' ? undefined : found;
}

/** For the ConfigMap. While the servers' Secret is lost or damaged, the ConfigMap's copy is kept to repair it from. */
export function authoritiesOf(picture: Picture): string | undefined {
  if (!mountsSecret(picture)) return formatBundle([], guestsOf(picture)) || undefined;
  const bundle = entriesIn(picture, 'server')[ENTRY.authorities];
  return issuersIn(bundle).length > 0 ? bundle : picture.configMap?.data?.[AUTHORITIES_KEY];
}

/** What is to be done to the Secrets, if the operator keeps any for this cluster and has looked at them. */
export const keyringPlanOf = memo((picture: Picture, _key: void): KeyringPlan | undefined => {
  const { cluster, spec, record, configMap, certificates: { secrets, error, holders = [] } = {}, now } = picture;
  if (certificateSource(spec) === 'Template' || !(needsCertificates(picture) || mountsSecret(picture))) return;
  const refuse = (message: string) => ({ actions: [], holds: [{ reason: 'NoCertificate', message, warning: true }] });
  if (!secrets) return error ? refuse(error) : undefined;

  const named = spec.tls?.secretName;
  const given = entriesOf(secrets.get(named ?? ''));
  const guests = [...guestsOf(picture), ...certificatesIn(given[ENTRY.authorities])];
  const supplied =
    named === undefined ? undefined : secrets.has(named) ? identityIn(given, guests, now) : 'it does not exist';
  if (typeof supplied === 'string') return refuse(`cannot use Secret ${named}: ${supplied}`);
  const rules = spec.mainContainer?.peerVerificationRules;
  if (rules && supplied && !admits(rules, supplied))
    return refuse(`cannot use Secret ${named}: its certificate does not meet spec.mainContainer.peerVerificationRules`);
  const { name } = cluster.metadata;
  const extras = record.connectionString ? { [CLUSTER_FILE_KEY]: record.connectionString } : {};
  return planKeyring({
    authorityName: secretName(name, 'authority'),
    leaves: [
      { name: secretName(name, 'server'), commonName: COMMON_NAME.server },
      { name: secretName(name, 'client'), commonName: COMMON_NAME.client, extras, forApplications: true },
    ],
    metadata: ownedMetadata(picture, name),
    lifetimes: lifetimesOf(spec.tls),
    supplied,
    guests,
    spareBundle: configMap?.data?.[AUTHORITIES_KEY],
    peers: holders,
    proofNote: ANNOTATION.trusts,
    secrets,
    now,
  });
});

export function tlsStatusOf(picture: Picture): TlsStatus | undefined {
  const { cluster, spec, certificates } = picture;
  const mounted = mountsSecret(picture);
  if (!mounted && !needsCertificates(picture)) return;
  const source = certificateSource(spec);
  const first = (text?: string) => certificatesIn(text)[0];
  const server = entriesIn(picture, 'server');
  const seen = {
    server: first(certificates?.shown ?? server[ENTRY.certificate]),
    client: source === 'Issued' ? first(entriesIn(picture, 'client')[ENTRY.certificate]) : undefined,
    authority: issuersIn(server[ENTRY.authorities])[0]?.root,
  };
  const dates = Object.entries(seen).flatMap(([name, each]) =>
    each ? { name, notBefore: rfc3339(each.notBefore), notAfter: rfc3339(each.notAfter) } : [],
  );
  return {
    listeners: listenersOf(picture),
    source,
    serverSecret: mounted ? serverSecretOf(picture) : undefined,
    clientSecret: mounted && source === 'Issued' ? secretName(cluster.metadata.name, 'client') : undefined,
    // The last that were seen run out all the same, and the alert must see that.
    certificates: dates.length > 0 ? dates : cluster.status?.tls?.certificates,
    pending: keyringPlanOf(picture)?.pending,
  };
}
