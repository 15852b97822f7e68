/** From what the servers and fdbsnapshot say of a snapshot to its catalog. */
import * as z from 'zod';
import { parseReply } from '../admin/reply.js';
import { catalog, type Catalog, type Image } from '../api/snapshot.js';
import type { Stored } from '../kube/client.js';
import type { ClusterObject } from '../kube/kinds.js';

/** Takes `--name value` and `--name=value`, and `-` in a name for `_`. */
export function flagsIn(commandLine: string): Map<string, string> {
  const flags = ` ${commandLine.trim()}`.split(' --').slice(1);
  return new Map(
    flags.map((flag) => {
      const [, name = '', value = ''] = /^([^ =]*)[ =]?(.*)$/s.exec(flag)!;
      return [name.replaceAll('-', '_'), value];
    }),
  );
}

export function imageOf(name: string, role: string, serverArguments: string): Image {
  const flags = flagsIn(serverArguments);
  const isLocality = (flag: string) => flag.startsWith('locality_');
  return {
    name,
    role: role as Image['role'],
    processGroup: flags.get('locality_instance_id') ?? '',
    processClass: flags.get('class') ?? '',
    server: Number(/\d+$/.exec(flags.get('datadir') ?? '')?.[0] ?? 0),
    address: flags.get('public_address') ?? '',
    locality: Object.fromEntries(
      [...flags].flatMap(([flag, value]) => (isLocality(flag) ? [[flag.slice('locality_'.length), value]] : [])),
    ),
    parameters: [...flags].flatMap(([flag, value]) => (isLocality(flag) ? [] : `${flag}=${value}`)),
  };
}

export const inOrder = (images: readonly Image[]): Image[] => {
  const rank = ({ processGroup, server, role }: Image) => `${processGroup} ${server} ${role}`;
  return images.toSorted((a, b) => rank(a).localeCompare(rank(b), 'en', { numeric: true }));
};

const note = catalog.pick({ engine: true, clusterSpec: true });

/** What only the operator knows of the source. In base64, since the kubelet would expand variables in it. */
export function noteOn({ spec, status }: Stored<ClusterObject>): string {
  return Buffer.from(JSON.stringify({ format: 1, engine: status?.engine, clusterSpec: spec })).toString('base64');
}

export function readNote(text = ''): z.infer<typeof note> {
  const json = Buffer.from(text, 'base64').toString();
  if (!json.startsWith('{')) throw new Error('the operator did not take this snapshot, so it names no cluster');
  return parseReply(
    "the snapshot's note",
    json,
    note.extend({ format: z.literal(1) }).transform((all) => note.parse(all)),
  );
}

const description = catalog.pick({ uid: true, version: true, time: true, clusterFile: true }).extend({
  note: z.string().optional(),
  images: z.array(z.object({ name: z.string(), role: z.string(), arguments: z.string(), bytes: z.int() })),
});

/** Reads the output of `fdbsnapshot create` or `describe`. */
export function catalogIn(output: string): Catalog {
  const { note, images, ...described } = parseReply('fdbsnapshot', output, description);
  const named = images.map(({ name, role, bytes, ...image }) => ({ ...imageOf(name, role, image.arguments), bytes }));
  return { ...described, ...readNote(note), method: 'Copy', images: inOrder(named) };
}
