/** Reads the files that users give to our own commands, and says where in them a mistake is. */
import { readFileSync } from 'node:fs';
import { closest, distance } from 'fastest-levenshtein';
import { isNode, LineCounter, parseAllDocuments, visit, type Document, type Tags } from 'yaml';
import { decodeText } from '../../server/runtime/text.js';
import { messageOf } from '../kube/client.js';
import { isFields } from './json.js';
import type { UnknownField } from './schema.js';

/** A mistake in a user's file. Its message has one line for each. */
export class ManifestError extends Error {}

export interface Mistake {
  field?: string;
  message?: string;
}

export interface Manifest {
  body: unknown;
  /** `FILE:LINE` of a field, or of the nearest one above it that the file has. */
  locate(field?: string): string;
}

/** Like kubectl, we read YAML 1.1 but leave dates and times as text. */
const withoutTimes = (tags: Tags): Tags =>
  tags.filter((it) => typeof it === 'string' || !(it.tag.endsWith(':timestamp') || it.format === 'TIME'));

/** `-` is the standard input. */
export function readManifests(file: string): Manifest[] {
  let text: string;
  try {
    text = decodeText(readFileSync(file === '-' ? 0 : file));
  } catch (error) {
    const reason = { ENOENT: 'there is no such file', EISDIR: 'it is a folder; give each file with its own -f' }[
      (error as NodeJS.ErrnoException).code ?? ''
    ];
    throw new ManifestError(`Cannot read ${file}: ${reason ?? messageOf(error)}.`);
  }
  const lineCounter = new LineCounter();
  const at = (offset: number) => `${file}:${lineCounter.linePos(offset).line}`;
  const documents = parseAllDocuments(text, {
    version: '1.1',
    customTags: withoutTimes,
    lineCounter,
    prettyErrors: false,
  });

  const manifests = documents.flatMap((document) => {
    let body: unknown;
    try {
      if (document.errors[0]) throw document.errors[0];
      body = document.toJS();
    } catch (error) {
      const hint = text.includes('\u00a0')
        ? '. The file has a no-break space, which YAML does not take for a space'
        : '';
      const place = at(document.errors[0]?.pos[0] ?? document.range[0]);
      throw new ManifestError(`${place}: not valid YAML: ${messageOf(error)}${hint}`);
    }
    visit(document, {
      Scalar(_, { source, range }) {
        if (!source?.includes('\ufffd')) return;
        throw new ManifestError(`${at(range?.[0] ?? 0)}: the text is not UTF-8 or UTF-16; save the file as UTF-8`);
      },
    });
    const manifest = (item: unknown, prefix = ''): Manifest => ({
      body: item,
      locate: (field = '') => at(offsetOf(document, `${prefix}${field}`)),
    });
    if (isFields(body) && body.kind === 'List' && Array.isArray(body.items)) {
      return body.items.map((item, index) => manifest(item, `items[${index}].`));
    }
    return body === null ? [] : [manifest(body)];
  });
  if (manifests.length === 0) throw new ManifestError(`${file} holds no manifest.`);
  return manifests;
}

function offsetOf(document: Document, field: string): number {
  for (const path = field.split(/[.[\]]+/).filter(Boolean); ; path.pop()) {
    const node = document.getIn(path, true);
    if (isNode(node) || path.length === 0) return (isNode(node) && node.range?.[0]) || 0;
  }
}

export function describeMistake(manifest: Manifest, { field, message }: Mistake): string {
  return [manifest.locate(field), field, message].filter(Boolean).join(': ');
}

export function misspelling({ field, known }: UnknownField): Mistake {
  const guess = likelyMeant(field.split('.').at(-1)!, known);
  return {
    field,
    message: `unknown field; ${guess ? `did you mean "${guess}"?` : 'remove it or check its indentation'}`,
  };
}

export function likelyMeant(word: string, known: string[]): string | undefined {
  const guess = known.length > 0 ? closest(word, known) : undefined;
  return guess && distance(word, guess) <= Math.max(2, word.length / 3) ? guess : undefined;
}
