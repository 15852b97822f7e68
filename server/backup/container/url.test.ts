import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { damage, longRuns, parsedOrRefused, seeded } from '../../protocol/testing/properties.js';
import { InvalidUrl, parseUrl, placeOf, withoutSecrets } from './url.js';

test('a blobstore URL is taken as it stands, with long and short parameters', () => {
  const url =
    'blobstore://key:se/cr+e@t:to:ken@minio:9000/a/b?bucket=x&sc=0&request_tries=3&region=r&header=X-Class:A:B';
  expect(parseUrl(url)).toEqual({
    kind: 'blobstore',
    account: { key: 'key', secret: 'se/cr+e@t', token: 'to:ken' },
    host: 'minio',
    port: '9000',
    name: 'a/b',
    bucket: 'x',
    region: 'r',
    headers: [['x-class', 'A:B']],
    parameters: { secure_connection: 0, request_tries: 3 },
  });
});

test.each([
  ['s3.us-east-2.amazonaws.com:443', 'us-east-2'],
  ['s3-eu-west-1.amazonaws.com', 'eu-west-1'],
  ['b.s3.dualstack.ap-south-1.amazonaws.com', 'ap-south-1'],
  ['b.s3.amazonaws.com', 'us-east-1'],
  ['cos.ap-beijing.myqcloud.com', 'ap-beijing'],
  ['b.oss-cn-hangzhou.aliyuncs.com', 'oss-cn-hangzhou'],
])('the region of %s is %s', (host, region) => {
  expect(parseUrl(`blobstore://@${host}/n?bucket=b`)).toMatchObject({ region });
});

test.each([
  ['file://relative', 'must be absolute'],
  ['s3://k:hush@h/n', 'invalid URL prefix'],
  ['blobstore://k:hush@h/n?bucket=b', 'region is required'],
  ['blobstore://k:hush@h/n?region=r', 'bucket is missing'],
  ['blobstore://k:hush@h?bucket=b&region=r', 'must have a backup name'],
  ['blobstore://k:hush@h/../n?bucket=b&region=r', 'must not hold'],
  ['blobstore://k:hush@h/n?bucket=b/..&region=r', 'bucket must not hold'],
  ['blobstore://k:hush@h/n?bucket=b&region=r\nx', 'control character'],
  ['blobstore://k:hush@h:99999/n?bucket=b&region=r', 'port'],
  ['blobstore://k:hush@h/n?bucket=b&region=r&colour=1', 'no parameter colour'],
  ['blobstore://k:hush@h/n?bucket=b&region=r&sc=no', 'sc must be a whole number'],
  ['blobstore://k:hush@bad host/n?bucket=b', 'the form is'],
  ['blobstore:/k:hush@h/n', 'invalid URL prefix'],
])('%s is refused without its secret', (url, reason) => {
  expect(() => parseUrl(url)).toThrow(reason);
  expect(() => parseUrl(url)).not.toThrow('hush');
});

test('a URL without its secrets names the same container', () => {
  const header = 'header=x-amz-server-side-encryption-customer-key:';
  const url = `blobstore://k:s:t@h/n?bucket=b&region=r&${header}hush`;
  expect(withoutSecrets(url)).toBe(`blobstore://k@h/n?bucket=b&region=r&${header}***`);
  expect(placeOf(withoutSecrets(url))).toBe(placeOf(url));
  expect(withoutSecrets('file:///a:b@c')).toBe('file:///a:b@c');
});

const like = (pattern) => fc.stringMatching(pattern);
const location = fc.record({
  kind: fc.constant('blobstore'),
  account: fc.record({ key: like(/^\w{0,8}$/), secret: like(/^hush[\w/+=@]{0,8}$/), token: like(/^[\w/+=:]{0,8}$/) }),
  host: fc.oneof(like(/^[a-z][a-z0-9.-]{0,10}$/), fc.constant('[::1]')),
  port: fc.option(fc.nat(65_535).map(String), { nil: undefined }),
  name: like(/^\w[\w.:=+-]{0,5}(\/\w[\w.]{0,5}){0,2}$/),
  bucket: like(/^\w[\w.-]{2,8}$/),
  region: like(/^[a-z0-9-]{1,8}$/),
  headers: fc.array(
    fc.tuple(like(/^x-[a-z]{1,5}$/), fc.oneof(like(/^[ -%'-~]{1,12}$/), fc.constant('a@other/name?bucket=b'))),
  ),
  parameters: fc.record({ secure_connection: fc.nat(1), request_tries: fc.nat() }, { requiredKeys: [] }),
});

function format({ account: { key, secret, token }, host, port, name, bucket, region, headers, parameters }) {
  const pairs = [
    ...Object.entries({ bucket, region, ...parameters }),
    ...headers.map((each) => ['header', each.join(':')]),
  ];
  const query = pairs.map((pair) => pair.join('=')).join('&');
  return `blobstore://${key}:${secret}:${token}@${host}${port ? `:${port}` : ''}/${name}?${query}`;
}

test('a location round-trips, whatever its parameters hold, and is shown without its secret', () => {
  const property = fc.property(location, (given) => {
    const url = format(given);
    expect(parseUrl(url)).toEqual(given);
    expect(withoutSecrets(url)).not.toContain('hush');
    expect(placeOf(withoutSecrets(url))).toBe(placeOf(url));
    expect(placeOf(url.replace(/\/\/.*?@(?=[^@]*\/[^@]*\?bucket)/, '//'))).toBe(placeOf(url));
  });
  fc.assert(property, seeded());
});

test('any other text is refused as invalid, or names a place inside a bucket', () => {
  const check = (url) => {
    const found = parsedOrRefused(() => parseUrl(url), InvalidUrl);
    if (found?.kind === 'blobstore') expect(`/${found.bucket}/${found.name}/`).not.toMatch(/\/\.\.?\//);
  };
  const property = fc.property(location, damage, (given, spoil) => check(spoil(Buffer.from(format(given))).toString()));
  fc.assert(property, seeded(500));
  const frames = [
    (run) => `blobstore://${run}\n`,
    (run) => `blobstore://${run}/n?bucket=b`,
    (run) => `file:///${run}x`,
    (run) => `s3:${run}`,
  ];
  for (const url of longRuns(['a', '/', '@', '@a?', '@a/', '?header=', '.s3.', '.s3-a'], frames)) check(url);
});
