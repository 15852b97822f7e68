import { text } from '../rpc/codec.js';
import { Kind } from '../rpc/link.js';
import { Reader, Writer } from '../rpc/wire.js';

/** The method with codecs that send any text as its JSON, and take any reply. */
export const unchecked = (method) => ({ ...method, request: text, reply: text });

/** One frame with a request for each body, numbered from `first`. */
export function requestFrame(method, id: number, bodies: unknown[], first = 1): Buffer {
  const writer = new Writer();
  bodies.forEach((body, i) => {
    writer.byte(Kind.Request);
    for (const number of [first + i, method.code, id]) writer.uint(number);
    method.request.write(writer, body);
  });
  return writer.finish();
}

/** The messages in a frame from a server. Replies are read with `replyCodec`. */
export function* answersIn(frame: Buffer, replyCodec?) {
  for (const reader = new Reader(frame); reader.remaining > 0;) {
    const [kind, number] = [reader.byte(), reader.uint()];
    if (kind === Kind.Reply) yield { kind, number, reply: replyCodec.read(reader) };
    else if (kind === Kind.Pong) yield { kind, number };
    else yield { kind, number, message: text.read(reader), code: kind === Kind.Failure ? reader.uint() : undefined };
  }
}
