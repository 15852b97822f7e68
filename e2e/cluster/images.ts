import { existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PACKAGE_VERSION } from '../../server/protocol/release.js';
import { repositoryRoot } from '../support/tools.js';
import { appleImages, withApple } from './apple.js';
import { cacheFolder, digest, progress, run } from './host.js';

export const PAUSE_IMAGE = 'localhost/pause:e2e';

/** What the kubelet makes of the default image name, `fdb-operator:<version>`. */
const PRODUCT_IMAGE = `docker.io/library/fdb-operator:${PACKAGE_VERSION}`;

/** An environment in which buildah uses a store of its own, apart from the user's images. */
function buildahEnvironment(): NodeJS.ProcessEnv {
  const folder = cacheFolder('images');
  const settings = join(folder, 'storage.conf');
  const paths = `graphroot = ${JSON.stringify(join(folder, 'store'))}\nrunroot = ${JSON.stringify(join(folder, 'run'))}`;
  writeFileSync(settings, `[storage]\ndriver = "overlay"\n${paths}\n`);
  return { ...process.env, CONTAINERS_STORAGE_CONF: settings, BUILDAH_ISOLATION: 'chroot' };
}

/** Builds the Dockerfile and the image that holds each pod's namespaces, and leaves both as archives in `folder`. */
export function buildImages(folder: string): void {
  const env = buildahEnvironment();
  // buildah's mounts end with this namespace, however the build ends.
  const isolated = (...command: string[]) => run('unshare', ['--mount', ...command], { env });
  const buildah = (...args: string[]) => isolated('buildah', ...args);

  const script = join(import.meta.dirname, 'base-image.sh');
  const authorities = process.env.NODE_EXTRA_CA_CERTS;
  const trust = authorities && existsSync(authorities) ? readFileSync(authorities) : '';
  const base = `localhost/base:${digest([readFileSync(script), process.version, trust])}`;
  if (!buildah('images', '--format', '{{.Name}}:{{.Tag}}').split('\n').includes(base)) {
    progress('making the base image');
    const npm = dirname(dirname(realpathSync(run('sh', ['-c', 'command -v npm']).trim())));
    isolated('bash', script, base, process.execPath, npm);
  }

  progress('building the Dockerfile');
  const pauseFile = join(folder, 'pause.Dockerfile');
  writeFileSync(pauseFile, `FROM ${base}\nUSER 65535:65535\nENTRYPOINT ["sleep", "infinity"]\n`);
  const images = [
    { name: PRODUCT_IMAGE, archive: 'product.tar', source: ['--build-arg', `BASE_IMAGE=${base}`, repositoryRoot] },
    { name: PAUSE_IMAGE, archive: 'pause.tar', source: ['--file', pauseFile, folder] },
    ...(withApple ? appleImages(folder, base) : []),
  ];
  for (const { name, archive, source } of images) {
    buildah('build', '--layers', '--pull-never', '--tag', name, ...source);
    buildah('push', '--quiet', name, `docker-archive:${join(folder, archive)}:${name}`);
  }
}
