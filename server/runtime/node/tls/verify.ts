// Decides on a peer's certificate. OpenSSL has checked the chain; the rules and their waivers are applied here.
import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import { Refusal } from '../refusals.js';
import type { Credentials } from './credentials.js';
import { unmetCondition } from './fields.js';

const LONGEST_CHAIN = 10;
const DATE_ERRORS: Readonly<Record<string, string | undefined>> = {
  CERT_HAS_EXPIRED: 'the certificate has expired',
  CERT_NOT_YET_VALID: 'the certificate is not valid yet',
};
const UNTRUSTED = 'the certificate is not from a trusted authority';
const PURPOSES = { server: '1.3.6.1.5.5.7.3.1', client: '1.3.6.1.5.5.7.3.2' };
/** The DER of a `basicConstraints` with a path length, which Node.js does not expose. */
// eslint-disable-next-line no-control-regex
const PATH_LENGTH = /\x06\x03\x55\x1d\x13(?:\x01\x01.)?\x04\x08\x30\x06\x01\x01.\x02\x01(.)/gs;

export type Side = keyof typeof PURPOSES;

/** Why the peer, which plays `side`, must be kept out. Undefined lets it in. */
export function judgePeer(socket: TLSSocket, side: Side, { rules, authorities }: Credentials): Refusal | undefined {
  const presented = presentedChain(socket);
  const [own] = presented;
  if (!own || socket.isSessionReused()) return new Refusal('no certificate was presented');
  if (rules.some(({ checkValid }) => !checkValid)) return undefined;
  const refuse = (reason: string, detail: string) =>
    new Refusal(reason, `${detail}; it is for ${oneLine(own.subject)}, from ${oneLine(own.issuer)}`);

  const code = socket.authorized ? undefined : String(socket.authorizationError);
  if (code === 'INVALID_PURPOSE') return refuse(`the certificate may not be used by a ${side}`, code);
  if (authorities.length === 0) return refuse(UNTRUSTED, 'no CA file was given');
  if (code && !DATE_ERRORS[code]) return refuse(UNTRUSTED, code);
  // OpenSSL reports only its last objection, so a wrong date can hide a stranger. Nor does it say which root it used.
  const chain = trustedChain(presented, authorities);
  if (code && !(chain && mayIssue(chain, side))) return refuse(UNTRUSTED, 'no valid chain leads to the CA file');
  const eligible = rules.filter(({ checkUnexpired }) => !code || !checkUnexpired);
  if (eligible.length === 0) {
    const { subject, validFrom, validTo } = chain!.find(isOutOfDate) ?? own;
    return refuse(DATE_ERRORS[code!]!, `${oneLine(subject)} is valid from ${validFrom} to ${validTo}`);
  }

  const unmet = eligible.map((rule) => {
    const unproven = chain ? undefined : rule.conditions.find(({ party }) => party !== 'subject');
    return unproven ?? unmetCondition(chain ?? [own], rule);
  });
  if (unmet.includes(undefined)) return undefined;
  const fields = new Set(unmet.map((each) => `the ${each!.party}'s ${each!.field}`));
  return refuse('the certificate does not meet the peer rules', `wrong in ${[...fields].join(' and ')}`);
}

const oneLine = (name: string | undefined) => name?.replaceAll('\n', ',') ?? 'no name';

const isOutOfDate = ({ validFrom, validTo }: X509Certificate) =>
  Date.now() < Date.parse(validFrom) || Date.now() > Date.parse(validTo);

function presentedChain(socket: TLSSocket): X509Certificate[] {
  const links = new Set<DetailedPeerCertificate>();
  let link: DetailedPeerCertificate | undefined = socket.getPeerCertificate(true);
  for (; link?.raw && !links.has(link) && links.size < LONGEST_CHAIN; link = link.issuerCertificate) links.add(link);
  return [...links].map(({ raw }) => new X509Certificate(raw));
}

/** From the peer's certificate to a root of ours, by signatures: anyone can send a certificate with a root's name. */
function trustedChain(presented: readonly X509Certificate[], authorities: readonly X509Certificate[]) {
  const chain = [presented[0]!];
  const issuers = [...authorities, ...presented.filter(({ ca }) => ca)];
  while (chain.length <= LONGEST_CHAIN) {
    const last = chain.at(-1)!;
    const trusted = authorities.some(({ raw }) => raw.equals(last.raw));
    if (trusted && last.subject === last.issuer && last.verify(last.publicKey)) return chain;
    const issuer = issuers.find((each) => last.checkIssued(each) && last.verify(each.publicKey));
    if (!issuer) break;
    chain.push(issuer);
  }
  return undefined;
}

/** The other objections that a wrong date can hide. */
function mayIssue(chain: readonly X509Certificate[], side: Side): boolean {
  return chain.every((certificate, depth) => {
    const lengths = [...certificate.raw.toString('latin1').matchAll(PATH_LENGTH)].map(([, n]) => n!.charCodeAt(0));
    const fitsPlace = depth === 0 || (certificate.ca && lengths.every((length) => depth - 1 <= length));
    return fitsPlace && (certificate.keyUsage?.includes(PURPOSES[side]) ?? true);
  });
}
