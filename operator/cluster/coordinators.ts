/** Which groups are the coordinators, which should be, and whether there are zones enough for a mode. */
import { canonicalHost, isIpAddress, parseAddress } from '../../server/protocol/address.js';
import { parseConnectionString } from '../../server/protocol/cluster-file.js';
import { serversIn } from '../admin/status.js';
import { coordinatorClassesOf, usesDnsNames } from '../api/cluster-defaults.js';
import { MODES, type RedundancyMode } from '../api/database-configuration.js';
import type { Group } from './groups.js';
import { coordinatorListeners, listensOn, wantedListeners } from './listeners.js';
import { ANNOTATION, serverAddress } from './names.js';
import { domainOf, hostOf } from './objects.js';
import { evidenceOf, type Picture } from './picture.js';
import { confStamp } from './pod.js';
import type { DatabaseRecord } from './record.js';
import { hallOf, zoneOf } from './zones.js';

const HALLS = 3;

export interface Coordinator {
  readonly address: string;
  /** Absent for a server that is not this cluster's. */
  readonly group?: Group;
}

const ipOf = ({ pod }: Group) => canonicalHost(pod?.status?.podIP ?? '');
const hostIn = (address: string) => parseAddress(address)!.host;

/** Whatever would be cut off by coordinators on the wanted kind of port: our pods, and the servers of other clusters. */
export function unconverted(picture: Picture): string[] {
  const wanted = wantedListeners(picture.spec);
  // A server that restarts gets the conf that its pod has, so that counts too.
  const ours = picture.groups.filter(
    (group) =>
      !group.joined ||
      !group.reported.every((server) => listensOn(server, wanted)) ||
      group.pod!.metadata.annotations?.[ANNOTATION.conf] !== confStamp(picture, group),
  );
  const known = new Set(picture.groups.map(({ id }) => id));
  const others = serversIn(evidenceOf(picture)).filter(
    (server) => !known.has(server.locality?.instance_id ?? '') && !listensOn(server, wanted),
  );
  return [...ours.map(({ podName }) => podName), ...others.map(({ address }) => address)];
}

function coordinatorsUseTls(picture: Picture): boolean {
  const { connectionString, converting } = picture.record;
  const present = connectionString === undefined ? 'Both' : coordinatorListeners(connectionString);
  const free = present === 'Both' || (converting && unconverted(picture).length === 0);
  return (free ? wantedListeners(picture.spec) : present) === 'TLS';
}

/** The address that a running group would have in the cluster file. */
export function coordinatorAddress(picture: Picture, group: Group): string {
  return serverAddress(usesDnsNames(picture.spec) ? hostOf(picture, group) : ipOf(group)!, coordinatorsUseTls(picture));
}

/** The fields of the record for a connection string whose IPs, if it has any, are those of today's pods. */
export function connectionRecord({ groups }: Picture, connectionString: string): Partial<DatabaseRecord> {
  const hosts = parseConnectionString(connectionString).coordinators.map(hostIn);
  const pods = hosts.map((host) => groups.find((group) => ipOf(group) === host)?.podName ?? '');
  return { connectionString, coordinators: hosts.some(isIpAddress) ? pods.join(',') : undefined };
}

export function coordinatorsOf(picture: Picture): Coordinator[] {
  const { record, groups } = picture;
  if (!record.connectionString) return [];
  const pods = record.coordinators?.split(',') ?? [];
  return parseConnectionString(record.connectionString).coordinators.map((address, position) => ({
    address,
    group: groups.find((group) => group.podName === pods[position] || hostOf(picture, group) === hostIn(address)),
  }));
}

/** The coordinators that are not, and never were, pods of this cluster. */
export function foreignCoordinators(picture: Picture): string[] {
  const pods = picture.record.coordinators?.split(',') ?? [];
  const isOurs = (address: string, position: number) => pods[position] || address.includes(`.${domainOf(picture)}:`);
  return coordinatorsOf(picture).flatMap(({ address }, position) => (isOurs(address, position) ? [] : [address]));
}

/** Whether a coordinator that is named by IP has a running pod at another. */
export function hasMoved({ address, group }: Coordinator): boolean {
  const ip = group && ipOf(group);
  return isIpAddress(hostIn(address)) && ip !== undefined && ip !== hostIn(address);
}

/** Up to the mode's number, in different zones and evenly over the halls. Among equals, the earlier group is taken. */
export function pickCoordinators(
  picture: Picture,
  mode: RedundancyMode,
  groups: readonly Group[],
  keep: readonly Group[] = [],
): Group[] {
  const eligible = coordinatorClassesOf(picture.spec).flatMap((each) =>
    groups.filter(({ processClass }) => processClass === each),
  );
  const chosen: Group[] = [];
  const zones = new Set<string | undefined>([undefined]);
  const perHall = new Map<string | undefined, number>();
  for (const group of [...eligible.filter((each) => keep.includes(each)), ...eligible]) {
    const [zone, hall] = [zoneOf(picture, group), hallOf(picture, group)];
    const inHall = perHall.get(hall) ?? 0;
    const crowded =
      mode === 'three_data_hall' &&
      !hall?.includes('$') &&
      (hall === undefined || inHall === MODES[mode].coordinators / HALLS);
    if (zones.has(zone) || crowded) continue;
    chosen.push(group);
    zones.add(zone);
    perHall.set(hall, inHall + 1);
  }
  return chosen.slice(0, MODES[mode].coordinators);
}

/** What `groups` lack to carry a mode by themselves, if anything. */
export function shortageFor(picture: Picture, mode: RedundancyMode, groups: readonly Group[]): string | undefined {
  const { replicas, coordinators } = MODES[mode];
  const storage = groups.filter(({ processClass }) => processClass === 'storage');
  const distinct = (place: typeof zoneOf) => new Set(storage.flatMap((group) => place(picture, group) ?? [])).size;
  const threeHalls = mode === 'three_data_hall';
  if (threeHalls && distinct(hallOf) < HALLS && !storage.some((group) => hallOf(picture, group)?.includes('$'))) {
    return `${mode} needs storage pods in ${HALLS} data halls (the parameter locality_data_hall), and they are in ${distinct(hallOf)}`;
  }
  if (distinct(zoneOf) < replicas)
    return `${mode} needs storage pods in ${replicas} zones, and they are in ${distinct(zoneOf)}`;
  const found = pickCoordinators(picture, mode, groups).length;
  if (found >= coordinators) return;
  return `${mode} needs storage and log pods in ${coordinators} zones${threeHalls ? ', three in each hall' : ''}, and they are in ${found}`;
}
