/** Reads certificates and keys. Nothing here throws on bad input. */
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { memo } from '../cluster/memo.js';
import { rfc3339 } from '../kube/time.js';

export interface Certificate {
  readonly x509: X509Certificate;
  readonly id: string;
  readonly pem: string;
  /** In milliseconds since the epoch. */
  readonly notBefore: number;
  readonly notAfter: number;
}

/** The entries of a `kubernetes.io/tls` Secret. */
export const ENTRY = { certificate: 'tls.crt', key: 'tls.key', authorities: 'ca.crt' } as const;

export type Entries = Readonly<Record<string, string | undefined>>;

/** A certificate with its key. */
export interface Identity {
  readonly certificate: Certificate;
  /** From the certificate to the root. */
  readonly chain: readonly Certificate[];
  readonly root: Certificate;
  readonly entries: Entries;
}

const PEM = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
const LONGEST_CHAIN = 10;

/** Each pass looks at the same few certificates, and OpenSSL takes milliseconds over one. */
const parsed = new Map<string, Certificate>();
const MOST_REMEMBERED = 2000;

function parse(block: string): Certificate {
  const x509 = new X509Certificate(block);
  const [notBefore, notAfter] = [Date.parse(x509.validFrom), Date.parse(x509.validTo)];
  return { x509, id: x509.fingerprint256.replaceAll(':', '').slice(0, 24), pem: `${x509}`, notBefore, notAfter };
}

/** Those that can be read. */
export function certificatesIn(text = ''): Certificate[] {
  if (parsed.size > MOST_REMEMBERED) parsed.clear();
  return (text.match(PEM) ?? []).flatMap((block) => {
    try {
      if (!parsed.has(block)) parsed.set(block, parse(block));
      return parsed.get(block)!;
    } catch {
      return [];
    }
  });
}

const signs = memo(
  (issuer: Certificate, { x509 }: Certificate) =>
    x509.issuer === issuer.x509.subject && x509.verify(issuer.x509.publicKey),
);

const fits = memo(({ x509 }: Certificate, key: string) =>
  x509.checkPrivateKey(createPrivateKey({ key, passphrase: '' })),
);

/** Peers accept only a chain that ends in a trusted certificate which has signed itself. */
function trustedChain(presented: readonly Certificate[], trusted: readonly Certificate[]): Certificate[] | undefined {
  const chain = presented.slice(0, 1);
  while (chain.length <= LONGEST_CHAIN) {
    const last = chain.at(-1)!;
    if (signs(last, last)) return trusted.some(({ id }) => id === last.id) ? chain : undefined;
    const issuer = [...trusted, ...presented].find((each) => each.x509.ca && signs(each, last));
    if (!issuer) return undefined;
    chain.push(issuer);
  }
}

const SERVER_AND_CLIENT = ['1.3.6.1.5.5.7.3.1', '1.3.6.1.5.5.7.3.2'];

/** The identity in a Secret's entries, or why a server could not use it now. */
export function identityIn(entries: Entries, trusted: readonly Certificate[], now: number): Identity | string {
  const { [ENTRY.certificate]: text, [ENTRY.key]: key = '' } = entries;
  const presented = certificatesIn(text);
  const [certificate] = presented;
  if (!certificate) return `${ENTRY.certificate} holds no certificate in PEM form`;
  try {
    if (!fits(certificate, key)) return `${ENTRY.key} is not the key of ${ENTRY.certificate}`;
  } catch {
    return `${ENTRY.key} holds no unencrypted key in PEM form`;
  }
  if (certificate.notAfter <= now) return `${ENTRY.certificate} expired at ${rfc3339(certificate.notAfter)}`;
  if (certificate.notBefore > now) return `${ENTRY.certificate} is not valid until ${rfc3339(certificate.notBefore)}`;
  const usages = certificate.x509.keyUsage ?? SERVER_AND_CLIENT;
  if (!SERVER_AND_CLIENT.every((usage) => usages.includes(usage)))
    return `${ENTRY.certificate} must have both usages, server auth and client auth`;
  const chain = trustedChain(presented, trusted);
  if (!chain)
    return `the root authority of ${ENTRY.certificate} is in neither ${ENTRY.authorities} nor spec.trustedCAs`;
  const root = chain.at(-1)!;
  if (root.notAfter <= now) return `the root authority of ${ENTRY.certificate} expired at ${rfc3339(root.notAfter)}`;
  return { certificate, chain, root, entries: { [ENTRY.certificate]: text, [ENTRY.key]: key } };
}
