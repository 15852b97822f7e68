// Holds the names in a chain of certificates against a peer rule. The operator uses it too.
import type { X509Certificate } from 'node:crypto';
import { type Bytes, fromText } from '../../bytes.js';
import { type Condition, meets, type Rule } from '../../peer-rules.js';

/** `chain` leads from the peer's certificate to its root. */
export function unmetCondition(chain: readonly X509Certificate[], { conditions }: Rule): Condition | undefined {
  return conditions.find((each) => !meets(each, valuesOf(chain, each)));
}

function valuesOf(chain: readonly X509Certificate[], { party, field }: Condition): Bytes[] {
  const certificate = { subject: chain[0], issuer: chain[1] ?? chain[0], root: chain.at(-1) }[party]!;
  if (field === 'subjectAltName') return alternativeNames(certificate).map(fromText);
  const name = certificate.toLegacyObject().subject as unknown as Record<string, string | string[]> | undefined;
  return [name?.[field] ?? []].flat().map(fromText);
}

/** Node.js spells a name that holds a comma or a quote as a JSON string, with the comma escaped. */
function alternativeNames({ subjectAltName = '' }: X509Certificate): string[] {
  const kinds: Record<string, string> = { DNS: 'DNS', URI: 'URI', 'IP Address': 'IP', email: 'EMAIL' };
  return subjectAltName.split(', ').flatMap((entry) => {
    const [, kind, name = ''] = /^(DNS|URI|IP Address|email):(.*)$/s.exec(entry) ?? [];
    return kind ? `${kinds[kind]}:${name.startsWith('"') ? (JSON.parse(name) as string) : name}` : [];
  });
}
