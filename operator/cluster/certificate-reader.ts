/** Gathers what no cache holds of one cluster's certificates, and remembers it for a moment. */
import type { ControllerOptions } from '../kube/controller.js';
import { POD } from '../kube/kinds.js';
import { isRunning, runIn } from '../kube/pods.js';
import { holdersOf } from '../tls/mounts.js';
import { readSecrets } from '../tls/secrets.js';
import { certificateSource, hasCertificate, mountsSecret, needsCertificates } from './certificates.js';
import type { CertificateFacts } from './certificates.js';
import { secretName } from './names.js';
import type { Invalid, Picture } from './picture.js';

const SECRETS_LIFETIME_MS = 2000;
const SHOWN_LIFETIME_MS = 15_000;
const SHOW_LIMIT_MS = 10_000;

/** The file may hold the key as well, which stays in the pod. */
const SHOW = `[[ $(<"$FDB_TLS_CERTIFICATE_FILE") =~ -----BEGIN\\ CERTIFICATE-----[^-]*-----END\\ CERTIFICATE----- ]] &&
  printf %s "$BASH_REMATCH"`;

export class CertificateReader {
  private read?: { readonly facts: CertificateFacts; readonly generation?: number; readonly at: number };
  private shown?: string;
  private askedAt = -Infinity;

  constructor(private readonly options: ControllerOptions) {}

  /** A cluster that has never used TLS costs nothing, and needs no right to Secrets. */
  async complete(picture: Picture | Invalid): Promise<Picture | Invalid> {
    if ('problems' in picture || !(needsCertificates(picture) || mountsSecret(picture))) return picture;
    if (certificateSource(picture.spec) === 'Template') return { ...picture, certificates: this.askPod(picture) };
    const { client, caches } = this.options;
    const { name, namespace, generation } = picture.cluster.metadata;
    if (!this.read || this.read.generation !== generation || performance.now() - this.read.at > SECRETS_LIFETIME_MS) {
      const source = picture.spec.tls?.secretName ?? secretName(name, 'authority');
      const facts = await readSecrets(client, namespace, [
        source,
        secretName(name, 'server'),
        secretName(name, 'client'),
      ]);
      this.read = { facts, generation, at: performance.now() };
    }
    const holders = holdersOf(caches.list(POD, namespace), secretName(name, 'server'));
    return { ...picture, certificates: { ...this.read.facts, holders } };
  }

  forget(): void {
    this.read = undefined;
  }

  /** In the background, since it is only for the status. A later pass has the answer. */
  private askPod({ pods }: Picture): CertificateFacts {
    const pod = pods.filter(isRunning).find(hasCertificate);
    if (pod && performance.now() - this.askedAt > SHOWN_LIFETIME_MS) {
      this.askedAt = performance.now();
      runIn(this.options.exec, pod.metadata)(['bash', '-c', SHOW], SHOW_LIMIT_MS).then(
        ({ stdout }) => (this.shown = stdout),
        () => (this.shown = undefined),
      );
    }
    return { shown: this.shown };
  }
}
