/**
 * Keeps an authority and its certificates in Secrets. It is pure, and keeps to these rules:
 * - A certificate of a new issuer is used once every peer has shown that it trusts that issuer. Only a certificate
 *   that is lost or about to expire is replaced sooner.
 * - An issuer stays trusted while a Secret holds a certificate of it, and for a time afterwards.
 * A renewed authority, a lost one and a supplied certificate of another authority are thus all the same case.
 */
import { isDeepStrictEqual } from 'node:util';
import type { V1ObjectMeta, V1Pod } from '@kubernetes/client-node';
import type { Lifetimes } from '../api/tls.js';
import type { Stored } from '../kube/client.js';
import type { Notice } from '../kube/events.js';
import { controllerOf, MANAGER, MANAGER_LABEL } from '../kube/ownership.js';
import { someOf } from '../kube/plan.js';
import { rfc3339 } from '../kube/time.js';
import { formatBundle, issuersIn, type Issuer } from './bundle.js';
import { CLOCK_SKEW_MS, type Order } from './issue.js';
import { certificatesIn, ENTRY, identityIn, type Certificate, type Entries, type Identity } from './pem.js';
import { entriesOf, type SecretAction, type Secrets } from './secrets.js';

/** How often the operator's programs look at their files. Apple's default is twelve hours. */
export const REFRESH_SECONDS = 2;
/** After this a program has read a file that was there. Proofs are dated to the second. */
const READ_MS = (REFRESH_SECONDS + 3) * 1000;
const HOUR_MS = 3_600_000;
/** Applications show no proof, so they get the time that Apple's client takes by default, and an hour more. */
const APPLICATION_MS = 13 * HOUR_MS;

/** On an authority that was renewed in due course: the one before it. */
const SUCCEEDS = 'foundationdb.org/succeeds';

export interface Leaf {
  readonly name: string;
  readonly commonName: string;
  readonly extras?: Entries;
  /** Its holders are not the operator's pods. It never gets a supplied certificate, which is the servers' own. */
  readonly forApplications?: boolean;
}

export interface Keyring {
  readonly authorityName: string;
  readonly leaves: readonly Leaf[];
  /** Labels and owner of the Secrets. */
  readonly metadata: V1ObjectMeta;
  readonly lifetimes: Lifetimes;
  /** Takes the place of the authority and what it would issue. */
  readonly supplied?: Identity;
  readonly guests: readonly Certificate[];
  /** A copy of the trusted authorities that is kept outside the Secrets. */
  readonly spareBundle?: string;
  /** The running pods that must trust an issuer before it is used, and the annotation in which they show it. */
  readonly peers: readonly Stored<V1Pod>[];
  readonly proofNote: string;
  readonly secrets: Secrets;
  readonly now: number;
}

export interface KeyringPlan {
  readonly actions: readonly SecretAction[];
  readonly holds?: readonly Notice[];
  /** What a new issuer waits for. */
  readonly pending?: string;
  /** When the plan next changes by itself. */
  readonly dueAt?: number;
}

const usable = (identity: Identity | string) => (typeof identity === 'string' ? undefined : identity);

/** Half way through, or at once if the lifetime has been shortened. */
function renewalTime({ notAfter }: Certificate, lifetime: number, now: number): number {
  return notAfter > now + lifetime + CLOCK_SKEW_MS ? now : notAfter - lifetime / 2;
}

/** From here on, waiting for a peer would put all the others at risk. */
function lastMoment({ notBefore, notAfter }: Certificate): number {
  return notAfter - Math.min(Math.max((notAfter - notBefore - CLOCK_SKEW_MS) / 10, READ_MS), HOUR_MS);
}

function obstacleIn({ authorityName, leaves, metadata, secrets }: Keyring): Notice | undefined {
  const [owner] = metadata.ownerReferences!;
  for (const name of [authorityName, ...leaves.map(({ name }) => name)]) {
    const secret = secrets.get(name);
    if (!secret) continue;
    const { uid, kind, name: ownerName } = controllerOf(secret) ?? owner!;
    if (uid === owner!.uid && (controllerOf(secret) || secret.metadata.labels?.[MANAGER_LABEL] === MANAGER)) continue;
    if (uid !== owner!.uid && kind === owner!.kind && ownerName === owner!.name)
      return { reason: 'AwaitingCleanUp', message: `waiting for the deletion of Secret ${name}` };
    const message = `Secret ${name} exists and belongs to something else; remove it, or rename the resource`;
    return { reason: 'NameTaken', message, warning: true };
  }
}

function write(keyring: Keyring, name: string, entries: Entries, annotations?: Record<string, string>) {
  const { labels, ownerReferences, namespace } = keyring.metadata;
  const present = keyring.secrets.get(name);
  const others = present?.metadata.ownerReferences?.filter(({ controller }) => !controller) ?? [];
  const metadata = {
    ...present?.metadata,
    name,
    namespace,
    labels: { ...present?.metadata.labels, ...labels },
    annotations: { ...present?.metadata.annotations, ...annotations },
    ownerReferences: [...others, ...ownerReferences!],
  };
  return { type: 'writeSecret', secret: { type: 'kubernetes.io/tls', ...present, metadata }, entries } as const;
}

/** Nothing, if the Secret is as it should be. */
function keep(keyring: Keyring, name: string, entries: Entries): SecretAction[] {
  const present = keyring.secrets.get(name);
  const same = present && controllerOf(present) && isDeepStrictEqual(entriesOf(present), entries);
  return same ? [] : [write(keyring, name, entries)];
}

function issued(name: string, why: string | undefined, lost: boolean): Notice {
  const message = `put a new certificate into Secret ${name}${why ? `: ${why}` : ''}`;
  return { reason: 'CertificateIssued', message, warning: lost };
}

export function planKeyring(keyring: Keyring): KeyringPlan {
  const { authorityName, leaves, lifetimes, secrets, supplied, spareBundle, now } = keyring;
  const obstacle = obstacleIn(keyring);
  if (obstacle) return { actions: [], holds: [obstacle] };
  const copies = [...leaves.map(({ name }) => entriesOf(secrets.get(name))[ENTRY.authorities]), spareBundle];
  const earlier = copies.map(issuersIn).find(({ length }) => length > 0) ?? [];
  if (supplied) return planLeaves(keyring, supplied, earlier);

  const entries = entriesOf(secrets.get(authorityName));
  const found = identityIn(entries, certificatesIn(entries[ENTRY.certificate]), now);
  const authority = usable(found)?.certificate.x509.ca ? usable(found) : undefined;
  const renewal = authority ? renewalTime(authority.certificate, lifetimes.authority, now) : now;
  if (authority && renewal > now) {
    const { actions, dueAt = Infinity, pending } = planLeaves(keyring, authority, earlier);
    const adoption = keep(keyring, authorityName, entries);
    return { actions: [...adoption, ...actions], pending, dueAt: Math.min(dueAt, renewal) };
  }
  const order = { commonName: authorityName, now, notAfter: now + lifetimes.authority };
  const lost = !authority && earlier.length > 0;
  const notice = issued(authorityName, lost ? 'it had no usable authority' : undefined, lost);
  const succeeds = { [SUCCEEDS]: authority?.certificate.id ?? '' };
  return { actions: [{ ...write(keyring, authorityName, {}, succeeds), order, notice }] };
}

/** The issuers to trust now, of which the first is the present one. */
function issuersFor(keyring: Keyring, root: Certificate, earlier: readonly Issuer[], used: readonly Certificate[]) {
  const { authorityName, lifetimes, secrets, now } = keyring;
  const renewed = secrets.get(authorityName)?.metadata.annotations?.[SUCCEEDS];
  const sinceOf = ({ id }: Certificate) => earlier.find((each) => each.root.id === id)?.since ?? now;
  const active = [...new Map([root, ...used].map((each) => [each.id, each])).values()];
  const retired = earlier
    .filter((each) => !active.some(({ id }) => id === each.root.id))
    .map((each) => {
      // One that was taken away may be in the wrong hands, so its certificates do not get to run out.
      const stay = Math.min(lifetimes.certificate, each.root.id === renewed ? Infinity : APPLICATION_MS);
      return { ...each, until: each.until ?? Math.min(now + stay, each.root.notAfter) };
    });
  return [
    ...active.map((each) => ({ root: each, since: sinceOf(each) })),
    ...retired.filter(({ until }) => until > now),
  ];
}

/** From when certificates of the issuer may be used, and who has yet to show that it trusts it. */
function readiness({ peers, proofNote, lifetimes }: Keyring, { root, since }: Issuer, applications: boolean) {
  const provenAt = peers.map(({ metadata }) => {
    const [id, time = ''] = metadata.annotations?.[proofNote]?.split(' ') ?? [];
    return (id === root.id && Date.parse(time)) || Infinity;
  });
  const patience = applications ? Math.min(lifetimes.certificate / 10, APPLICATION_MS) : 0;
  return {
    from: Math.max(since + Math.max(patience, READ_MS), ...provenAt.map((time) => time + READ_MS)),
    unproven: peers.filter((_pod, position) => provenAt[position] === Infinity),
  };
}

function planLeaves(keyring: Keyring, source: Identity, earlier: readonly Issuer[]): KeyringPlan {
  const { lifetimes, secrets, supplied, guests, proofNote, now } = keyring;
  const { root } = source;
  const known = [root, ...earlier.map((each) => each.root), ...guests];
  const leaves = keyring.leaves.map((leaf) => {
    const entries = entriesOf(secrets.get(leaf.name));
    const found = identityIn(entries, known, now);
    return { ...leaf, entries, found, held: usable(found), frozen: supplied && leaf.forApplications };
  });
  const used = leaves.flatMap(({ held }) => held?.root ?? []);
  const issuers: Issuer[] = issuersFor(keyring, root, earlier, used);
  const bundle = formatBundle(issuers, guests);
  const applications = leaves.some(({ held, forApplications }) => held && forApplications);
  const { from, unproven } = readiness(keyring, issuers[0]!, applications);

  const replacementTime = ({ certificate, root: issuer, entries }: Identity) => {
    if (issuer.id !== root.id) return Math.min(from, lastMoment(certificate), lastMoment(issuer));
    if (!supplied) return renewalTime(certificate, lifetimes.certificate, now);
    return isDeepStrictEqual(entries, supplied.entries) ? Infinity : now;
  };
  const times = leaves.map(({ held, frozen }) => (frozen ? Infinity : held ? replacementTime(held) : now));
  const writes = leaves.flatMap(({ name, commonName, extras, entries, found, frozen }, position): SecretAction[] => {
    const common = { ...extras, [ENTRY.authorities]: bundle };
    if (frozen && !secrets.has(name)) return [];
    if (times[position]! > now) return keep(keyring, name, { ...entries, ...common });
    const why = secrets.has(name) && typeof found === 'string' ? found : undefined;
    const order: Order = { commonName, now, notAfter: now + lifetimes.certificate, authority: source.entries };
    const action = write(keyring, name, { ...entries, ...common, ...supplied?.entries });
    return [{ ...action, order: supplied ? undefined : order, notice: issued(name, why, why !== undefined) }];
  });

  const waiting = leaves.some(({ held, frozen }) => held && !frozen && held.root.id !== root.id);
  const asked = waiting && writes.length === 0 ? unproven : [];
  const awaited =
    from === Infinity
      ? `once it has reached ${someOf(unproven.map((pod) => pod.metadata.name))}`
      : `at ${rfc3339(from)}`;
  return {
    actions: [...writes, ...asked.map((pod) => ({ type: 'proveTrust', pod, root, note: proofNote }) as const)],
    pending: waiting ? `the certificates move to a new authority ${awaited}` : undefined,
    dueAt: Math.min(...times, ...issuers.map(({ until }) => until ?? Infinity)),
  };
}
