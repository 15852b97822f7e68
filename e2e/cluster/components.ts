import { existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder, digest, progress, run } from './host.js';

const source = join(import.meta.dirname, 'components');

function buildArguments(): string[] {
  const release = /k8s\.io\/kubernetes (v(\d+)\.(\d+)\.\d+)/.exec(readFileSync(join(source, 'go.mod'), 'utf8'));
  if (!release) throw new Error('go.mod names no release of k8s.io/kubernetes');
  const stamps = Object.entries({ gitVersion: release[1], gitMajor: release[2], gitMinor: release[3] }).map(
    ([name, value]) => `-X k8s.io/component-base/version.${name}=${value}`,
  );
  return ['build', '-buildvcs=false', '-trimpath', '-gcflags=all=-dwarf=false', `-ldflags=-s -w ${stamps.join(' ')}`];
}

/** The path of the program that holds etcd, Kubernetes and CoreDNS. It is built once for each state of its source. */
export function buildComponents(): string {
  const args = buildArguments();
  const files = readdirSync(source).sort();
  const key = digest([...args, ...files.map((file) => readFileSync(join(source, file)))]);
  const program = join(cacheFolder('components'), key);
  if (!existsSync(program)) {
    progress('building Kubernetes, which takes some minutes the first time');
    const unfinished = `${program}.${process.pid}`;
    run('go', [...args, '-o', unfinished, '.'], { cwd: source, env: { ...process.env, CGO_ENABLED: '0' } });
    renameSync(unfinished, program);
  }
  return program;
}
