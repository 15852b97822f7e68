/** Steps that keep the certificates. They need no database, and go on while the cluster hibernates. */
import { haltFor } from '../../kube/plan.js';
import { hurry, TLS_VARIABLE, tlsVolumeIn } from '../../tls/mounts.js';
import { certificateSource, hasCertificate, keyringPlanOf, serverIdentity } from '../certificates.js';
import { listenersOf } from '../listeners.js';
import { secretName } from '../names.js';
import { admits } from '../peer-rules.js';
import { isDraft } from '../record.js';
import type { Step } from '../step.js';

/** New pods would get certificates of an authority that the others do not know. */
export const keepTemplateCertificate: Step = (picture) => {
  const { spec, record, pods } = picture;
  const supplied = pods.some((pod) => hasCertificate(pod) && !tlsVolumeIn(pod.spec)?.secret);
  const inUse = supplied && !isDraft(record) && listenersOf(picture) !== 'Plain';
  if (!inUse || spec.tls || certificateSource(spec) === 'Template') return;
  return haltFor(
    'UnsupportedChange',
    `the servers still need ${TLS_VARIABLE.certificate} in the pod template: put it back, and turn TLS off first`,
  );
};

/** Servers hold each other to the rules too. A certificate that meets them may be on its way, so that work goes on. */
export const refuseOwnExclusion: Step = (picture) => {
  const rules = picture.spec.mainContainer?.peerVerificationRules;
  const identity = serverIdentity(picture);
  if (!rules || !identity || admits(rules, identity)) return;
  const subject = identity.certificate.x509.subject?.replaceAll('\n', ',');
  const message = `spec.mainContainer.peerVerificationRules: the servers' own certificate (${subject}) meets none of them; add a rule for it`;
  return { ...keepCertificates(picture), ...haltFor('InvalidSpec', message) };
};

export const keepCertificates: Step = (picture) => {
  const { cluster, record, certificates } = picture;
  const plan = keyringPlanOf(picture);
  if (!plan) return;
  const secret = certificates?.secrets?.get(secretName(cluster.metadata.name, 'server'));
  // A Secret that is about to be written may be damaged, and is not to be hurried anywhere.
  const settled = !plan.actions.some(({ type }) => type === 'writeSecret');
  return {
    actions: [...plan.actions, ...(settled ? hurry(certificates?.holders ?? [], secret) : [])],
    holds: plan.holds,
    halt: isDraft(record) && (!secret || plan.holds !== undefined),
  };
};
