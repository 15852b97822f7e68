/** Reads and writes Secrets, each by its name: the operator may not list or watch them. */
import type { V1Pod, V1Secret } from '@kubernetes/client-node';
import { patch, type AnyAction, type Craft } from '../kube/actions.js';
import { messageOf, type KubeClient, type Stored } from '../kube/client.js';
import { POD, SECRET } from '../kube/kinds.js';
import { runIn } from '../kube/pods.js';
import { rfc3339 } from '../kube/time.js';
import { issue, type Order } from './issue.js';
import type { Certificate, Entries } from './pem.js';

export type Secret = Stored<V1Secret>;

/** Those that exist, by name. */
export type Secrets = ReadonlyMap<string, Secret>;

export function entriesOf(secret: V1Secret | undefined): Entries {
  const entries = Object.entries(secret?.data ?? {});
  return Object.fromEntries(entries.map(([name, value]) => [name, Buffer.from(value, 'base64').toString()]));
}

/** For how long a reading of Secrets may be used again. */
export const SECRETS_LIFETIME_MS = 2000;

export async function readSecrets(client: KubeClient, namespace: string, names: readonly string[]): Promise<Secrets> {
  const own = client.confinedTo(namespace);
  const found = await Promise.all(names.map((name) => own.get(SECRET, { namespace, name }))).catch((error) => {
    throw new Error(`cannot read Secrets (the chart's value rbac.manageSecrets allows it): ${messageOf(error)}`);
  });
  return new Map(found.flatMap((secret) => (secret ? [[secret.metadata.name, secret]] : [])));
}

interface Write {
  readonly type: 'writeSecret';
  /** With a resource version it replaces that version, and with none it must be new. */
  readonly secret: V1Secret;
  readonly entries: Entries;
  /** Its certificate and key join the entries. */
  readonly order?: Order;
}

interface Proof {
  readonly type: 'proveTrust';
  readonly pod: Stored<V1Pod>;
  readonly root: Certificate;
  /** The annotation that records it. */
  readonly note: string;
}

export type SecretAction = AnyAction & (Write | Proof);

export const isSecretAction = (action: AnyAction): action is SecretAction =>
  action.type === 'writeSecret' || action.type === 'proveTrust';

export async function secretAfter({ secret, entries, order }: Write): Promise<V1Secret> {
  const all = Object.entries({ ...entries, ...(order && (await issue(order))) });
  const data = all.flatMap(([name, text]) =>
    text === undefined ? [] : [[name, Buffer.from(text).toString('base64')]],
  );
  return { ...secret, data: Object.fromEntries(data) };
}

const HAS_AUTHORITY = `for ((tries = 0; tries < 10; tries++)); do
  [[ $(<"$FDB_TLS_CA_FILE") == *"$1"* ]] && exit
  sleep 0.2
done
exit 1`;
const PROOF_LIMIT_MS = 10_000;

export const SECRET_CRAFT: Omit<Craft<SecretAction>, 'ownerLabel'> = {
  describe: (action) =>
    action.type === 'writeSecret'
      ? `write Secret ${action.secret.metadata?.name}`
      : `bring the new authority to pod ${action.pod.metadata.name}`,

  async perform(hands, action) {
    if (action.type === 'writeSecret') {
      const secret = await secretAfter(action);
      const { client } = hands;
      await (secret.metadata?.resourceVersion
        ? client.replace(SECRET, secret as Secret)
        : client.create(SECRET, secret));
      return true;
    }
    const { pod, root, note } = action;
    const command = ['bash', '-c', HAS_AUTHORITY, 'trust', root.pem.trim()];
    if ((await runIn(hands.exec, pod.metadata)(command, PROOF_LIMIT_MS)).exitCode !== 0) return false;
    await patch(hands, POD, pod, { metadata: { annotations: { [note]: `${root.id} ${rfc3339(Date.now())}` } } });
    return true;
  },
};
