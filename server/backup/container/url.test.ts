import { expect, test } from '@jest/globals';
import { parseUrl, placeOf, withoutSecrets } from './url.js';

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
