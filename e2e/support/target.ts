import { join } from 'node:path';
import { afterAll, beforeAll, jest } from '@jest/globals';
import { PACKAGE_VERSION } from '../../server/protocol/release.js';
import { APPLE_CLIENT_IMAGE, onApple } from './apple.js';
import { Kubectl } from './kubectl.js';
import { OPERATOR_PODS, realImage, RealNamespace } from './real-cluster.js';
import { Sandbox } from './sandbox.js';

/** Longer than any single wait of the helpers, so that theirs, which explains itself, is the failure that shows. */
const TEST_TIMEOUT_MS = 600_000;

/** Where a scenario runs. It shows no more than both the sandbox and a real cluster have. */
export interface Target {
  /** Bound to a namespace in which an operator is at work. Usable once `beforeAll` has run. */
  readonly kubectl: Kubectl;
  /** For a scenario's own pods: the programs of the engine under test, and `node` with its client. */
  readonly image: string;
  /** The operator ends, and one that remembers nothing takes over. The databases run on. */
  restartOperator(): Promise<unknown>;
}

/** Gives the tests of a file an empty namespace on the real cluster, and removes it after them. */
export function useRealNamespace(): RealNamespace {
  jest.setTimeout(TEST_TIMEOUT_MS);
  const namespace = new RealNamespace();
  beforeAll(() => namespace.create());
  afterAll(() => namespace.remove());
  return namespace;
}

/** Gives the tests of a file one operator: a sandbox in `npm test`, the chart on Kubernetes in `npm run test:e2e`. */
export function useTarget(): Target {
  // jest.config.js sets this for the projects `kubernetes` and `apple-kubernetes`.
  if ('ON_KUBERNETES' in globalThis) {
    const namespace = useRealNamespace();
    beforeAll(() => namespace.installOperator());
    return {
      kubectl: namespace.kubectl,
      image: onApple ? APPLE_CLIENT_IMAGE : realImage,
      restartOperator: () => namespace.kubectl.run(['delete', 'pods', '-l', OPERATOR_PODS]),
    };
  }

  jest.setTimeout(TEST_TIMEOUT_MS);
  let sandbox: Sandbox;
  beforeAll(async () => {
    sandbox = await Sandbox.start();
  });
  afterAll(() => sandbox?.destroy());
  return {
    get kubectl() {
      return new Kubectl(sandbox.kubeconfig, 'default', join(sandbox.dir, 'kubectl-cache'));
    },
    image: onApple ? APPLE_CLIENT_IMAGE : `fdb-operator:${PACKAGE_VERSION}`,
    restartOperator: () => sandbox.restartOperator(),
  };
}
