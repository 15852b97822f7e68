/** What is wrong with the TLS settings of a spec. */
import { sourceOf } from '../api/cluster-defaults.js';
import type { ClusterSpec } from '../api/cluster.js';
import type { Problem } from '../api/fields.js';
import { lifetimesOf } from '../api/tls.js';
import { CONTAINER } from '../kube/pods.js';
import { TLS_VARIABLE, variableIn } from '../tls/mounts.js';
import { certificatesIn } from '../tls/pem.js';
import { asksForCertificates, certificateSource, classesOf, templateOf } from './certificates.js';
import { parametersOf } from './conf.js';
import { secretName } from './names.js';
import { mistakeInRules } from './peer-rules.js';

const SHORTEST_LIFETIME_MS = 30_000;
const LONGEST_LIFETIME_MS = 36_500 * 86_400_000;

export function* tlsProblems(name: string, spec: ClusterSpec): Generator<Problem> {
  for (const [index, text] of (spec.trustedCAs ?? []).entries()) {
    if (certificatesIn(text).length < Math.max(text.split('-----BEGIN ').length - 1, 1))
      yield { path: `spec.trustedCAs[${index}]`, message: 'write certificates in PEM form, and nothing else' };
  }
  const rules = spec.mainContainer?.peerVerificationRules;
  const mistake = rules && mistakeInRules(rules);
  if (mistake) yield { path: 'spec.mainContainer.peerVerificationRules', message: mistake };
  const { certificate, authority } = lifetimesOf(spec.tls);
  if (certificate < SHORTEST_LIFETIME_MS) yield { path: 'spec.tls.certificateLifetime', message: 'give at least 30s' };
  if (authority < 2 * certificate || authority > LONGEST_LIFETIME_MS) {
    yield {
      path: 'spec.tls.authorityLifetime',
      message: 'give at least twice certificateLifetime, and at most 36500d',
    };
  }
  if ((['authority', 'server', 'client'] as const).some((role) => spec.tls?.secretName === secretName(name, role)))
    yield { path: 'spec.tls.secretName', message: 'the operator writes this Secret itself; give yours another name' };
  if (asksForCertificates(spec)) yield* sourceProblems(spec);
}

function* sourceProblems(spec: ClusterSpec): Generator<Problem> {
  const fromTemplate = certificateSource(spec) === 'Template';
  if (fromTemplate && spec.tls?.secretName) {
    const message = `the pod template sets ${TLS_VARIABLE.certificate} as well; keep one of them`;
    yield { path: 'spec.tls.secretName', message };
  }
  for (const processClass of classesOf(spec)) {
    const of = (setting: 'podTemplate' | 'customParameters') =>
      `spec.processes.${sourceOf(spec, processClass, setting)}.${setting}`;
    const path = `${of('podTemplate')}.spec.containers[${CONTAINER}].env`;
    const has = (variable: string) => variableIn(templateOf(spec, processClass), variable) !== undefined;
    if (fromTemplate) {
      const lacking = [TLS_VARIABLE.certificate, TLS_VARIABLE.key].find((variable) => !has(variable));
      if (lacking)
        yield { path, message: `${lacking} is missing, and every class needs it once one has a certificate` };
    } else {
      const stray = Object.values(TLS_VARIABLE).find(has);
      const advice = `remove it, or set ${TLS_VARIABLE.certificate} too; further authorities go in spec.trustedCAs`;
      if (stray) yield { path: `${path}[${stray}]`, message: `the operator sets this itself; ${advice}` };
    }
    // fdbcli runs in the same container, and has only the variables.
    const flag = parametersOf(spec, processClass).find(([flag]) => /^tls.(certificate|key|ca).file$/i.test(flag));
    if (flag)
      yield { path: of('customParameters'), message: `give ${flag[0]} as an FDB_TLS_ variable of the container` };
  }
}
