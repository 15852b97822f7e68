// Reads what the settings name, and refuses all of it unless all of it is usable.
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import type { SecureContext, SecureContextOptions } from 'node:tls';
import { describeError, TlsFault } from '../../faults.js';
import { parsePeerRules, type Rule } from '../../peer-rules.js';
import { decodeText } from '../../text.js';
import { describeSystemError } from '../system-error.js';
import { type PemSource, type TlsSettings, withDefaults } from './settings.js';

const LARGEST_FILE = 5 * 2 ** 20;
const PARTS = { certificate: 'certificate', key: 'key', ca: 'CA' } as const;
type Part = keyof typeof PARTS;

export type PemTexts = Readonly<Record<Part, string | undefined>>;

export interface Credentials {
  readonly texts: PemTexts;
  /** Undefined for a client that has none. */
  readonly certificate: X509Certificate | undefined;
  readonly authorities: readonly X509Certificate[];
  readonly rules: readonly Rule[];
  readonly options: SecureContextOptions;
  readonly context: SecureContext;
}

/** An import would also load the public roots, which every start of every program would pay for. */
export const nodeTls = () => process.getBuiltinModule('node:tls');

function nameOf(settings: TlsSettings, part: Part): string {
  const source = settings[part];
  return `TLS ${PARTS[part]} ${typeof source === 'string' ? `file ${source}` : 'bytes'}`;
}

function readSource(source: PemSource): string {
  if (typeof source !== 'string') return decodeText(source);
  const found = statSync(source);
  if (!found.isFile()) throw new Error('it is not a file');
  if (found.size > LARGEST_FILE) throw new Error('it is larger than 5 MiB');
  return decodeText(readFileSync(source));
}

export function readTexts(settings: TlsSettings): PemTexts {
  const read = (part: Part) => {
    try {
      return settings[part] === undefined ? undefined : readSource(settings[part]);
    } catch (error) {
      throw new TlsFault(`Cannot read the ${nameOf(settings, part)}: ${describeSystemError(error)}`);
    }
  };
  const readAll = () => ({ certificate: read('certificate'), key: read('key'), ca: read('ca') });
  const texts = readAll();
  // Kubernetes swaps all the files at once, which may fall between two reads.
  return texts.certificate === read('certificate') ? texts : readAll();
}

function parseCertificates(text: string | undefined, name: string): X509Certificate[] {
  if (text === undefined) return [];
  const blocks = text.split(/(?=-----BEGIN CERTIFICATE-----)/).filter((block) => block.startsWith('-----BEGIN CERT'));
  if (blocks.length === 0) throw new TlsFault(`There is no PEM certificate in the ${name}`);
  return blocks.map((block, index) => {
    try {
      return new X509Certificate(block);
    } catch {
      throw new TlsFault(`Certificate ${index + 1} in the ${name} is damaged or incomplete`);
    }
  });
}

function parseKey(text: string, password: string | undefined, name: string): KeyObject {
  try {
    return createPrivateKey({ key: text, passphrase: password ?? '' });
  } catch {
    if (!/ENCRYPTED/.test(text)) throw new TlsFault(`There is no whole PEM private key in the ${name}`);
    const why = password ? 'the password does not open it' : 'needs --tls_password or FDB_TLS_PASSWORD';
    throw new TlsFault(`The key in the ${name} is encrypted, and ${why}`);
  }
}

export function makeCredentials(settings: TlsSettings, texts = readTexts(settings)): Credentials {
  const rules = parsePeerRules(settings.verifyPeers ?? 'Check.Valid=1');
  const [certificateName, keyName] = [nameOf(settings, 'certificate'), nameOf(settings, 'key')];
  const chain = parseCertificates(texts.certificate, certificateName);
  const [certificate] = chain;
  const key = texts.key === undefined ? undefined : parseKey(texts.key, settings.password, keyName);
  if (key && !certificate) throw new TlsFault(`The ${keyName} needs a certificate to go with it`);
  if (key && !certificate?.checkPrivateKey(key)) {
    throw new TlsFault(`The ${keyName} does not match the ${certificateName}`);
  }
  const authorities = texts.ca === undefined ? chain.slice(-1) : parseCertificates(texts.ca, nameOf(settings, 'ca'));
  const options: SecureContextOptions = {
    cert: chain.join('') || undefined,
    key: key?.export({ type: 'pkcs8', format: 'pem' }),
    // Even an empty list keeps the public roots out.
    ca: authorities.map(String),
    minVersion: 'TLSv1.2',
    // A resumed session shows no certificate. Without tickets there is none, since we keep no sessions either.
    secureOptions: process.getBuiltinModule('node:crypto').constants.SSL_OP_NO_TICKET,
  };
  try {
    return { texts, certificate, authorities, rules, options, context: nodeTls().createSecureContext(options) };
  } catch (error) {
    throw new TlsFault(`The ${certificateName} cannot be used: ${describeError(error)}`);
  }
}

/**
 * For a program's start: fails on settings that cannot be used, and tells whether there is a certificate. Where no
 * address needs TLS and only variables speak of it, they are left alone, since they may be meant for another cluster.
 */
export function checkTls(given: TlsSettings, addresses: readonly string[]): boolean {
  const wanted = Object.keys(given).length > 0 || addresses.some((address) => address.endsWith(':tls'));
  return wanted && makeCredentials(withDefaults(given)).certificate !== undefined;
}

export const needsCertificate = (address: string): string =>
  `${address} asks for TLS, which needs a certificate: give --tls_certificate_file or FDB_TLS_CERTIFICATE_FILE`;
