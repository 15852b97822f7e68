/** Gathers what no cache holds of one cluster's certificates, and remembers it for a moment. */
import type { ControllerOptions } from '../kube/controller.js';
import { POD } from '../kube/kinds.js';
import { isRunning, runIn } from '../kube/pods.js';
import { Poll } from '../kube/poll.js';
import { holdersOf } from '../tls/mounts.js';
import { readSecrets, SECRETS_LIFETIME_MS, type Secrets } from '../tls/secrets.js';
import {
  certificateSource,
  hasCertificate,
  mountsSecret,
  needsCertificates,
  type CertificateFacts,
} from './certificates.js';
import { secretName } from './names.js';
import type { Invalid, Picture } from './picture.js';

const SHOWN_LIFETIME_MS = 15_000;
const SHOW_LIMIT_MS = 10_000;

/** The file may hold the key as well, which stays in the pod. */
const SHOW = `[[ $(<"$FDB_TLS_CERTIFICATE_FILE") =~ -----BEGIN\\ CERTIFICATE-----[^-]*-----END\\ CERTIFICATE----- ]] &&
  printf %s "$BASH_REMATCH"`;

export class CertificateReader {
  private readonly secrets = new Poll<Secrets>(SECRETS_LIFETIME_MS);
  private shown?: string;
  private askedAt = -Infinity;

  constructor(private readonly options: ControllerOptions) {}

  /** A cluster that has never used TLS costs nothing, and needs no right to Secrets. */
  async complete(picture: Picture | Invalid): Promise<Picture | Invalid> {
    if ('problems' in picture || !(needsCertificates(picture) || mountsSecret(picture))) return picture;
    if (certificateSource(picture.spec) === 'Template') return { ...picture, certificates: this.askPod(picture) };
    const { client, caches } = this.options;
    const { name, namespace } = picture.cluster.metadata;
    const names = [
      picture.spec.tls?.secretName ?? secretName(name, 'authority'),
      secretName(name, 'server'),
      secretName(name, 'client'),
    ];
    const { value: secrets, error } = await this.secrets.get(names, () => readSecrets(client, namespace, names));
    const holders = holdersOf(caches.list(POD, namespace), secretName(name, 'server'));
    return { ...picture, certificates: { secrets, error, holders } };
  }

  forget(): void {
    this.secrets.forget();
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
