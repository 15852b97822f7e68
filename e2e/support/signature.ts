import { createHash, createHmac } from 'node:crypto';
import type { SeenRequest } from './s3-proxy.js';

/** Whether a request's SigV4 signature was made with this secret. */
export function isSignedWith({ method, url, headers }: SeenRequest, secret: string): boolean {
  const form = /Credential=[^/]+\/([^,]+), ?SignedHeaders=([^,]+), ?Signature=(\w+)/;
  const [, scope = '', names = '', signature] = form.exec(headers.authorization ?? '') ?? [];
  const [path, query = ''] = url.split('?');
  const pairs = query.split('&').filter(Boolean);
  const canonical = [
    method,
    path,
    pairs
      .map((pair) => (pair.includes('=') ? pair : `${pair}=`))
      .sort()
      .join('&'),
    ...names.split(';').map((name) => `${name}:${headers[name]}`),
    '',
    names,
    headers['x-amz-content-sha256'],
  ];
  const hash = createHash('sha256').update(canonical.join('\n')).digest('hex');
  const chain = [...scope.split('/'), ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, hash].join('\n')];
  const signed = chain.reduce(
    (key, part) => createHmac('sha256', key).update(part).digest(),
    Buffer.from(`AWS4${secret}`),
  );
  return signed.toString('hex') === signature;
}
