import { mkdirSync, mkdtempSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from 'selfsigned';

const DAY = 86_400_000;

export interface Identity {
  /** With the authorities between it and its root. */
  cert: string;
  key: string;
  isRoot: boolean;
}

/** `name` is spelled `CN=a/O=b`. `days` are the start and end of its life, counted from now. */
export async function issue(name: string, by?: Identity, { days = [-1, 1], extensions = [] } = {}): Promise<Identity> {
  const fields = name.split('/').map((field) => ({ shortName: field.split('=')[0], value: field.split('=')[1] }));
  const [notBeforeDate, notAfterDate] = days.map((count) => new Date(Date.now() + count * DAY));
  const ca = by && { key: by.key, cert: by.cert.split(/(?<=END CERTIFICATE-----)/)[0] };
  const made = await generate(fields, {
    keyType: 'ec',
    algorithm: 'sha256',
    notBeforeDate,
    notAfterDate,
    ca,
    extensions,
  });
  return { cert: `${made.cert}\n${by && !by.isRoot ? by.cert : ''}`, key: made.private, isRoot: !by };
}

export const authority = (name: string, by?: Identity, pathLenConstraint?: number) =>
  issue(name, by, { extensions: [{ name: 'basicConstraints', cA: true, pathLenConstraint, critical: true }] });

/** Writes or replaces the files as the kubelet does those of a Secret: behind one link that is swapped. */
export function mountSecret(folder: string, { cert, key }: Pick<Identity, 'cert' | 'key'>, ...trusted: Identity[]) {
  const isNew = mkdirSync(folder, { recursive: true });
  const data = mkdtempSync(join(folder, '..version'));
  const files = { 'tls.crt': cert, 'tls.key': key, 'ca.crt': trusted.map((each) => `# a root\n${each.cert}`).join('') };
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(data, name), text);
    if (isNew) symlinkSync(join('..data', name), join(folder, name));
  }
  symlinkSync(data, join(folder, '..next'));
  renameSync(join(folder, '..next'), join(folder, '..data'));
  return { certificate: join(folder, 'tls.crt'), key: join(folder, 'tls.key'), ca: join(folder, 'ca.crt') };
}
