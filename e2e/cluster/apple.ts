// What the throwaway cluster needs to run Apple's programs.
import { copyFileSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import {
  APPLE_ALIASES,
  APPLE_CLIENT_IMAGE,
  APPLE_PROGRAMS,
  APPLE_REPOSITORY,
  appleProgram,
  appleVersion,
  writeClientFolder,
} from '../support/apple.js';
import { run } from './host.js';

/** e2e/apple/run.ts sets this. */
export const withApple = process.env.E2E_APPLE === 'true';

const LIBRARY = 'libfdb_c.so';

/** Gathers the files of the two images in `folder`, and gives the arguments that build each. */
export function appleImages(folder: string, base: string) {
  const context = join(folder, 'apple');
  const [bin, libraries] = [join(context, 'bin'), join(context, 'libraries')];
  for (const each of [bin, libraries]) mkdirSync(each, { recursive: true });
  for (const name of APPLE_PROGRAMS) copyFileSync(appleProgram(name), join(bin, name));
  for (const name of APPLE_ALIASES) symlinkSync('fdbbackup', join(bin, name));
  copyFileSync(appleProgram(LIBRARY), join(libraries, LIBRARY));
  const linked = run('ldd', [...APPLE_PROGRAMS, LIBRARY].map(appleProgram));
  for (const [, name, path] of linked.matchAll(/(\S+) => (\/\S+)/g)) copyFileSync(path, join(libraries, name));
  writeClientFolder(join(folder, 'client'), '/usr/local/bin/node');
  run('cp', ['-RL', join(folder, 'client'), context]);

  const file = join(import.meta.dirname, 'apple.Dockerfile');
  const source = (stage: string) => ['--build-arg', `BASE_IMAGE=${base}`, '--target', stage, '--file', file, context];
  return [
    { name: `docker.io/${APPLE_REPOSITORY}:${appleVersion()}`, archive: 'apple.tar', source: source('server') },
    { name: APPLE_CLIENT_IMAGE, archive: 'apple-client.tar', source: source('client') },
  ];
}

export const POLICY_FLAGS = {
  'feature-gates': 'MutatingAdmissionPolicy=true',
  'runtime-config': 'admissionregistration.k8s.io/v1beta1=true',
};

const policyHeader = { apiVersion: 'admissionregistration.k8s.io/v1beta1', metadata: { name: 'no-requests' } };
const removal = "JSONPatch{op: 'remove', path: '/spec/containers/0/resources'}";

/** Each of Apple's servers and agents asks for a core by default, and the one node must hold a dozen. */
export const NO_REQUESTS = [
  {
    ...policyHeader,
    kind: 'MutatingAdmissionPolicy',
    spec: {
      matchConstraints: {
        resourceRules: [{ apiGroups: [''], apiVersions: ['v1'], operations: ['CREATE'], resources: ['pods'] }],
      },
      matchConditions: [
        { name: 'apple', expression: `object.spec.containers[0].image.contains('${APPLE_REPOSITORY}')` },
      ],
      reinvocationPolicy: 'Never',
      mutations: [{ patchType: 'JSONPatch', jsonPatch: { expression: `[${removal}]` } }],
    },
  },
  { ...policyHeader, kind: 'MutatingAdmissionPolicyBinding', spec: { policyName: policyHeader.metadata.name } },
];
