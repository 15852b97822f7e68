import type { Configuration } from '../../protocol/configuration.js';
import type { ProcessClass } from '../../protocol/process.js';
import { type Policy, REDUNDANCY_MODES, type RedundancyMode, teamSize } from '../../protocol/replication.js';
import type { Dice } from '../world/dice.js';

export interface MachineSpec {
  readonly zone: string;
  /** Serves as both `data_hall` and `dcid`. */
  readonly hall?: string;
  /** One process for each. */
  readonly classes: readonly ProcessClass[];
  /** Its first process can always hold logs and data. The cluster counts on these machines to satisfy its mode. */
  readonly stateful: boolean;
}

export interface Topology {
  readonly machines: readonly MachineSpec[];
  readonly configuration: Configuration;
  /** Whether cluster files name the coordinators by DNS, which lets those change their IP. */
  readonly dnsNames: boolean;
}

/** The small modes come up more often because they take less CPU to simulate. */
const MODE_LOTS: Record<RedundancyMode, number> = {
  single: 2,
  double: 6,
  triple: 3,
  three_data_hall: 1,
  three_datacenter: 1,
};
export const MODES = Object.keys(MODE_LOTS) as RedundancyMode[];
const HALLS = 3;

export const DURABLE_CLASSES: readonly ProcessClass[] = ['unset', 'storage', 'log', 'transaction'];
export const STATELESS_CLASSES: readonly ProcessClass[] = [
  'stateless',
  'stateless',
  'commit_proxy',
  'grv_proxy',
  'resolution',
  'master',
  'cluster_controller',
];

export function pickTopology(dice: Dice): Topology {
  const mode = dice.one(MODES.flatMap((each) => Array<RedundancyMode>(MODE_LOTS[each]).fill(each)));
  const policy: Policy = REDUNDANCY_MODES[mode].storage;
  const hasHalls = policy.groupBy !== undefined || dice.chance(0.05);
  const zones = hasHalls ? 2 * HALLS + dice.int(0, 1) : teamSize(policy) + dice.int(0, 2);
  const classed = dice.chance(0.6);
  const place = (zone: number) => ({ zone: `z${zone}`, hall: hasHalls ? `h${zone % HALLS}` : undefined });
  const stateful = (zone: number): MachineSpec => {
    const first = classed ? dice.one<ProcessClass>(['storage', 'storage', ...DURABLE_CLASSES]) : 'unset';
    const second = classed ? dice.one<ProcessClass>(['log', 'log', 'storage', 'stateless']) : 'unset';
    return { ...place(zone), stateful: true, classes: dice.chance(hasHalls ? 0.1 : 0.3) ? [first, second] : [first] };
  };

  const machines = Array.from({ length: zones }, (_, zone) => stateful(zone));
  if (dice.chance(0.2)) machines.push(stateful(0));
  for (let extra = classed ? dice.int(0, 2) : 0; extra > 0; extra--) {
    machines.push({ ...place(zones + extra), stateful: false, classes: [dice.one(STATELESS_CLASSES)] });
  }
  // Otherwise the controller mostly hosts the proxies too, and the two can never disagree.
  if (dice.chance(0.4)) machines.push({ ...place(zones), stateful: false, classes: ['cluster_controller'] });
  const configuration: Configuration = {
    redundancyMode: mode,
    storageEngine: dice.one(['ssd', 'memory']),
    storageMigrationType: 'aggressive',
    ...pickCounts(dice),
  };
  return { machines, configuration, dnsNames: dice.chance(0.5) };
}

export function pickCounts(dice: Dice): Partial<Configuration> {
  const count = (most: number) => (dice.chance(0.3) ? -1 : dice.int(1, most));
  return { logs: count(5), commitProxies: count(3), grvProxies: count(2), resolvers: count(3) };
}
