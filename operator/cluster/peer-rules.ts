/** Tries a cluster's peer rules before its servers do. */
import { unmetCondition } from '../../server/runtime/node/tls/fields.js';
import { parsePeerRules } from '../../server/runtime/peer-rules.js';
import { messageOf } from '../kube/client.js';
import type { Identity } from '../tls/pem.js';
import { staysWhole, variablesIn } from './conf.js';

export function mistakeInRules(rules: string): string | undefined {
  if (/[^ -~]/.test(rules) || !staysWhole(`rules=${rules}`) || variablesIn(rules).length > 0 || rules.includes('$ID'))
    return 'write one line of ASCII, with no $VARIABLE, no quotes around it, and no # or ; after a space';
  try {
    parsePeerRules(rules);
  } catch (error) {
    return messageOf(error);
  }
}

export function admits(rules: string, { chain }: Identity): boolean {
  const links = chain.map(({ x509 }) => x509);
  return parsePeerRules(rules).some((rule) => !rule.checkValid || !unmetCondition(links, rule));
}
