import { lifetimesOf } from '../../api/tls.js';
import { rfc3339 } from '../../kube/time.js';
import { issue } from '../issue.js';
import { planKeyring } from '../keyring.js';
import { certificatesIn, identityIn } from '../pem.js';
import { entriesOf, secretAfter } from '../secrets.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

/** The entries of a Secret as cert-manager writes it, under a new authority unless one is given. */
export async function suppliedEntries(now: number, lifetime = 90 * DAY, authority = undefined) {
  authority ??= await issue({ commonName: 'theirs', now, notAfter: now + 3650 * DAY });
  const leaf = await issue({ commonName: 'supplied', now, notAfter: now + lifetime, authority });
  return { authority, entries: { ...leaf, 'ca.crt': authority['tls.crt'] } };
}

/** Secrets in memory, with real certificates, and two pods that get their files only when they are told to. */
export class Vault {
  now = Date.UTC(2030, 0);
  secrets = new Map();
  lifetimes = lifetimesOf();
  guests = [];
  supplied;
  spareBundle;
  notices = [];
  pods = ['a', 'b'].map((name) => ({ metadata: { name, annotations: {} }, files: {} }));

  entries = (name) => entriesOf(this.secrets.get(name));
  certificate = (name) => certificatesIn(this.entries(name)['tls.crt'])[0];
  trusted = () => certificatesIn(this.entries('server')['ca.crt']).map(({ id }) => id);

  supply(entries) {
    this.guests = certificatesIn(entries['ca.crt']);
    this.supplied = identityIn(entries, this.guests, this.now);
  }

  plan() {
    return planKeyring({
      ...this,
      authorityName: 'authority',
      leaves: [
        { name: 'server', commonName: 'fdb-server' },
        { name: 'client', commonName: 'fdb-client', extras: { 'cluster-file': 'a:b@c:1' }, forApplications: true },
      ],
      metadata: { namespace: 'ns', ownerReferences: [{ kind: 'Owner', name: 'db', uid: '1', controller: true }] },
      peers: this.pods,
      proofNote: 'trusts',
    });
  }

  deliver(pods = this.pods) {
    if (!this.secrets.has('server')) return;
    for (const pod of pods) pod.files = this.entries('server');
  }

  /** Carries out the actions that `survives` lets through, and says whether any had an effect. */
  async pass(survives = () => true) {
    let changed = false;
    for (const action of this.plan().actions.filter(survives)) {
      if (action.type === 'writeSecret') this.secrets.set(action.secret.metadata.name, await secretAfter(action));
      else if (!action.pod.files['ca.crt']?.includes(action.root.pem)) continue;
      else action.pod.metadata.annotations.trusts = `${action.root.id} ${rfc3339(this.now)}`;
      if (action.notice) this.notices.push(action.notice);
      changed = true;
    }
    this.spareBundle = this.entries('server')['ca.crt'] ?? this.spareBundle;
    return changed;
  }

  /** Lets time pass, and then runs until nothing changes. Only `reached` get their files. */
  async after(milliseconds: number, reached = this.pods) {
    this.now += milliseconds;
    for (let passes = 0; await this.pass(); passes++) {
      if (passes > 20) throw new Error('never settled');
      this.deliver(reached);
    }
    return this;
  }

  /** Why one of these holders would refuse another, or undefined. */
  refusal(holders = [...this.pods.map(({ files }) => files), this.entries('client')]) {
    const verdicts = holders.flatMap((one) =>
      holders.map((other) => identityIn(one, certificatesIn(other['ca.crt']), this.now)),
    );
    return verdicts.find((verdict) => typeof verdict === 'string');
  }
}
