/** The parts of a cluster that concern its certificates, and who may reach it. */
import * as z from 'zod';
import { objectName } from './agents.js';
import { duration, secondsIn } from './duration.js';
import { anyObject, field, time } from './fields.js';

const DEFAULT_CERTIFICATE_LIFETIME = '90d';
const DEFAULT_AUTHORITY_LIFETIME = '3650d';

export const tlsSpec = z.strictObject({
  secretName: field(
    objectName,
    "A Secret with the servers' tls.crt, tls.key and ca.crt, such as cert-manager writes. Left out, the operator issues certificates.",
  ),
  certificateLifetime: field(
    duration,
    `How long an issued certificate lasts, at least 30s. It is renewed half way. The default is ${DEFAULT_CERTIFICATE_LIFETIME}.`,
  ),
  authorityLifetime: field(
    duration,
    `The same for the authority, at least twice as long. The default is ${DEFAULT_AUTHORITY_LIFETIME}.`,
  ),
});

/** In milliseconds. */
export interface Lifetimes {
  readonly certificate: number;
  readonly authority: number;
}

export function lifetimesOf(given: z.infer<typeof tlsSpec> = {}): Lifetimes {
  return {
    certificate: secondsIn(given.certificateLifetime ?? DEFAULT_CERTIFICATE_LIFETIME) * 1000,
    authority: secondsIn(given.authorityLifetime ?? DEFAULT_AUTHORITY_LIFETIME) * 1000,
  };
}

export const networkPolicy = z.strictObject({
  clients: field(
    z.array(anyObject).max(100),
    "Who else may connect: entries as in a NetworkPolicy's from, with podSelector, namespaceSelector or ipBlock.",
  ),
});

const listeners = z.enum(['Plain', 'Both', 'TLS']);
export type Listeners = z.infer<typeof listeners>;

const certificateSource = z.enum(['Issued', 'Secret', 'Template']);
export type CertificateSource = z.infer<typeof certificateSource>;

export const tlsStatus = z.object({
  listeners: field(listeners, 'What the servers are to listen on. It is Both during a conversion.'),
  source: field(certificateSource, 'Where their certificate comes from: the operator, a Secret or the pod template.'),
  serverSecret: field(z.string(), 'The Secret that servers, agents and Jobs mount.'),
  clientSecret: field(z.string(), 'The Secret for applications: tls.crt, tls.key, ca.crt and cluster-file.'),
  certificates: field(
    z.array(
      z.object({
        name: z.string().describe('server, client or authority.'),
        notBefore: time.describe('When it became valid.'),
        notAfter: time.describe('When it expires.'),
      }),
    ),
    'The certificates in use.',
  ),
  pending: field(z.string(), 'What the move to a new authority waits for.'),
});

export type TlsStatus = z.infer<typeof tlsStatus>;
