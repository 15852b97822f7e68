/**
 * The file of trusted authorities. A comment marks each one that issues, or has issued, the holders' own certificates.
 * Any copy of the file is therefore enough to tell which must stay trusted, whatever else has been lost.
 */
import { rfc3339 } from '../kube/time.js';
import { certificatesIn, type Certificate } from './pem.js';

export interface Issuer {
  readonly root: Certificate;
  /** When it was put into the file. */
  readonly since: number;
  /** Set once its certificates have been replaced. */
  readonly until?: number;
}

const MARKED = /^# Issuer \(format 1\) since (\S+)(?: until (\S+))?\n([^#]*?-----END CERTIFICATE-----)/gm;

export function issuersIn(bundle = ''): Issuer[] {
  return [...bundle.matchAll(MARKED)].flatMap(([, since, until, pem]) =>
    certificatesIn(pem).map((root) => ({
      root,
      since: Date.parse(since!) || 0,
      until: Date.parse(until ?? '') || undefined,
    })),
  );
}

/** `guests` are trusted for the certificates of others, and only for as long as they are given. */
export function formatBundle(issuers: readonly Issuer[], guests: readonly Certificate[]): string {
  const marked = issuers.map(
    ({ root, since, until }) =>
      `# Issuer (format 1) since ${rfc3339(since)}${until ? ` until ${rfc3339(until)}` : ''}\n${root.pem}`,
  );
  const others = guests.filter(({ id }) => !issuers.some(({ root }) => root.id === id)).map(({ pem }) => pem);
  return [...marked, ...new Set(others)].join('');
}
