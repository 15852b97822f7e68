/** Makes keys and certificates. */
import { randomBytes } from 'node:crypto';
import { ENTRY, type Entries } from './pem.js';

/** Peer rules may name it, so it cannot change. */
const ORGANIZATION = 'fdb-operator';

/** How far a node's clock may be behind the operator's. */
export const CLOCK_SKEW_MS = 300_000;

export interface Order {
  readonly commonName: string;
  readonly now: number;
  readonly notAfter: number;
  /** The certificate and key that sign it. Left out, it is an authority itself. */
  readonly authority?: Entries;
}

export async function issue({ commonName, now, notAfter, authority }: Order): Promise<Entries> {
  const { generate } = await import('selfsigned');
  // Peers find an issuer by its name, and two authorities are trusted at once during a renewal.
  const name = authority ? commonName : `${commonName.slice(0, 54)} ${randomBytes(4).toString('hex')}`;
  const subject = [
    { shortName: 'O', value: ORGANIZATION },
    { shortName: 'CN', value: name },
  ];
  const made = await generate(subject, {
    keyType: 'ec',
    algorithm: 'sha256',
    notBeforeDate: new Date(now - CLOCK_SKEW_MS),
    notAfterDate: new Date(notAfter),
    ca: authority && { cert: authority[ENTRY.certificate]!, key: authority[ENTRY.key]! },
    extensions: authority
      ? [
          { name: 'basicConstraints', cA: false, critical: true },
          { name: 'keyUsage', digitalSignature: true, critical: true },
          { name: 'extKeyUsage', serverAuth: true, clientAuth: true },
        ]
      : [
          { name: 'basicConstraints', cA: true, pathLenConstraint: 0, critical: true },
          { name: 'keyUsage', keyCertSign: true, critical: true },
        ],
  });
  return { [ENTRY.certificate]: `${made.cert.trim()}\n`, [ENTRY.key]: `${made.private.trim()}\n` };
}
