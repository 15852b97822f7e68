import { randomBytes } from 'node:crypto';
import { stringify } from 'yaml';
import * as z from 'zod';
import { API_HOST } from './api/server.js';
import { readSaved, save } from './files.js';

const FORMAT_VERSION = 1;
const DAY_MS = 86_400_000;

const schema = z.object({ token: z.string(), certificate: z.string(), key: z.string(), port: z.int() });

/** Kept from run to run with the port, so that a kubectl or dashboard that is open carries on after a restart. */
export type Credentials = z.infer<typeof schema>;

export async function loadCredentials(path: string): Promise<Credentials> {
  const saved = readSaved(path, FORMAT_VERSION, schema);
  if (saved) return saved;
  const { generate } = await import('selfsigned');
  const pair = await generate([{ name: 'commonName', value: 'fdb-operator sandbox' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    notBeforeDate: new Date(Date.now() - DAY_MS),
    notAfterDate: new Date(Date.now() + 20 * 365 * DAY_MS),
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'subjectAltName', altNames: [{ type: 7, ip: API_HOST }] },
    ],
  });
  return { token: randomBytes(32).toString('hex'), certificate: pair.cert, key: pair.private, port: 0 };
}

export const saveCredentials = (path: string, credentials: Credentials) => save(path, FORMAT_VERSION, credentials);

export function formatKubeconfig({ token, certificate, port }: Credentials): string {
  const name = 'fdb-sandbox';
  const authority = Buffer.from(certificate).toString('base64');
  return stringify({
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [{ name, cluster: { server: `https://${API_HOST}:${port}`, 'certificate-authority-data': authority } }],
    users: [{ name, user: { token } }],
    contexts: [{ name, context: { cluster: name, user: name, namespace: 'default' } }],
    'current-context': name,
  });
}
