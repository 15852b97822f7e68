// How images get from the servers to the one process that can reach the store: `PUT /<token>/<role>/<sender>/<file>`
// for each file, answered with the SHA-256 of what was stored. So no server needs the store's keys or its volume.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { type IncomingMessage, request as startRequest } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { inLanes } from '../backup/container/blob-store.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { COMMAND_LINE_FILE } from '../protocol/services/snapshot.js';
import { describeError, Fault } from '../runtime/faults.js';
import { dial } from '../runtime/node/dial.js';
import { Door } from '../runtime/node/door.js';
import { Refusal } from '../runtime/node/refusals.js';
import type { Sockets } from '../runtime/node/sockets.js';
import { describeSystemError, onDisk } from '../runtime/node/system-error.js';
import { type Image, type ImageFile, LANES, type Shelf } from './shelf.js';

const FILE_PATH = /^\/(\w+)\/(storage|tlog|coord)\/([0-9a-f]+)\/(\w[\w.-]*)$/;

const sha256 = () => createHash('sha256');

export interface Receiver {
  /** For `sendImage`. */
  readonly url: string;
  /** Breaks off what is still arriving, and resolves once nothing more will be stored. */
  close(): Promise<Image[]>;
}

export async function receiveImages(sockets: Sockets, shelf: Shelf, uid: string, address: Address): Promise<Receiver> {
  const token = randomBytes(16).toString('hex');
  const images = new Map<string, { name: string; role: string; arguments: string; files: ImageFile[] }>();
  const arrivals = new Set<Promise<unknown>>();

  async function take(request: IncomingMessage): Promise<string> {
    const [, given, role = '', sender, file = ''] = FILE_PATH.exec(request.url ?? '') ?? [];
    if (given !== token) throw new Fault('this is no file of the snapshot under way');
    const name = `${role}-${sender}`;
    const image = images.get(name) ?? { name, role, arguments: '', files: [] };
    images.set(name, image);
    if (file === COMMAND_LINE_FILE) {
      image.arguments = await text(request);
      return sha256().update(image.arguments).digest('hex');
    }
    // The request must outlive a failure of the store, to carry the reason back.
    const stored = await shelf.writeFile(uid, name, file, request.iterator({ destroyOnReturn: false }));
    image.files.push(stored);
    return stored.sha256;
  }

  // The servers' own time limit is the only one.
  const door = new Door(sockets, (request, response) => {
    door.admit(request.socket);
    const arrival = take(request).then(
      (digest) => response.end(digest),
      (error: unknown) => (request.resume(), response.writeHead(500).end(describeError(error))),
    );
    arrivals.add(arrival);
    void arrival.finally(() => arrivals.delete(arrival));
  });
  const port = await door.open(formatAddress(address));
  return {
    url: `${address.tls ? 'https' : 'http'}://${formatAddress({ ...address, port, tls: false })}/${token}`,
    async close() {
      door.closeAll();
      await Promise.all(arrivals);
      return [...images.values()];
    },
  };
}

export async function sendImage(sockets: Sockets, url: string, role: string, folder: string): Promise<void> {
  const { protocol, host, pathname } = new URL(url);
  const address = protocol === 'https:' ? `${host}:tls` : host;
  const sender = randomBytes(8).toString('hex');
  const names = await onDisk('list', folder, () => readdir(folder));
  await inLanes(names, LANES, async (name) => {
    const hash = sha256();
    const exchange = async () => {
      const socket = await dial(sockets, address, async (connected) => connected);
      const path = `${pathname}/${role}/${sender}/${name}`;
      const request = startRequest({ method: 'PUT', path, headers: { host }, createConnection: () => socket });
      const file = createReadStream(join(folder, name), { highWaterMark: 2 ** 20 });
      const sent = pipeline(
        file.on('data', (chunk) => hash.update(chunk)),
        request,
      );
      const [response] = (await Promise.race([once(request, 'response'), sent.then(() => new Promise(() => {}))])) as [
        IncomingMessage,
      ];
      const reply = await text(response);
      if (response.statusCode !== 200) throw Refusal.from(response) ?? new Fault(reply);
      if (reply !== hash.digest('hex')) throw new Fault('it changed on the way');
    };
    await exchange().catch((error: unknown) => {
      throw new Fault(`Cannot send ${name}: ${describeSystemError(error)}`);
    });
  });
}
