import { ApiError } from './errors.js';
import type { Fields } from './objects.js';

export const PROTOBUF = 'application/vnd.kubernetes.protobuf';

type Message = Map<number, Buffer[]>;

const text = (message: Message, field: number) => message.get(field)?.[0]?.toString() || undefined;

const nested = (message: Message, field: number) => readMessage(message.get(field)?.[0] ?? Buffer.alloc(0));

function entries(message: Message, field: number, encoding: BufferEncoding = 'utf8'): Fields {
  const pairs = (message.get(field) ?? []).map(readMessage);
  return Object.fromEntries(pairs.map((pair) => [text(pair, 1) ?? '', pair.get(2)?.[0]?.toString(encoding) ?? '']));
}

/** The fields besides the metadata that `kubectl create` sets, by their numbers in the Kubernetes API. */
const BODIES = new Map<string | undefined, (message: Message) => Fields>([
  ['Namespace', () => ({})],
  ['ServiceAccount', () => ({})],
  ['ConfigMap', (message) => ({ data: entries(message, 2), binaryData: entries(message, 3, 'base64') })],
  ['Secret', (message) => ({ data: entries(message, 2, 'base64'), type: text(message, 3) })],
]);

/** Reads what `kubectl create namespace|configmap|secret|serviceaccount` sends. Other commands send JSON. */
export function decodeProtobuf(body: Buffer): Fields {
  const envelope = readMessage(body.subarray('k8s\0'.length));
  const kind = text(nested(envelope, 1), 2);
  const readBody = BODIES.get(kind);
  if (!readBody) {
    const advice = 'with kubectl, add "--dry-run=client -o yaml | kubectl apply -f -"';
    throw new ApiError('UnsupportedMediaType', `the sandbox takes a ${kind} only as JSON or YAML; ${advice}`);
  }
  const object = nested(envelope, 2);
  const metadata = nested(object, 1);
  return {
    kind,
    metadata: {
      name: text(metadata, 1),
      generateName: text(metadata, 2),
      namespace: text(metadata, 3),
      labels: entries(metadata, 11),
      annotations: entries(metadata, 12),
    },
    ...readBody(object),
  };
}

/** Gives the strings, bytes and nested messages by field number, and skips numbers. */
function readMessage(data: Buffer): Message {
  const message: Message = new Map();
  let offset = 0;
  const varint = () => {
    for (let value = 0, scale = 1; offset < data.length; scale *= 128) {
      const byte = data[offset++]!;
      value += (byte % 128) * scale;
      if (byte < 128) return value;
    }
    throw new ApiError('BadRequest', 'the protobuf body is cut short');
  };
  while (offset < data.length) {
    const tag = varint();
    const value = varint();
    if (tag % 8 !== 2) continue;
    const field = Math.floor(tag / 8);
    message.set(field, [...(message.get(field) ?? []), data.subarray(offset, (offset += value))]);
  }
  return message;
}
