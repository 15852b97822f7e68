/** Where a group is: its zone, its data hall, and the labels of its node that say so. */
import { faultDomainOf } from '../api/cluster-defaults.js';
import { ZONE_PER_NODE, ZONE_PER_POD, type ClusterSpec } from '../api/cluster.js';
import type { ProcessClass } from '../api/processes.js';
import { fillIn, NODE_LABEL, parametersOf, variablesIn } from './conf.js';
import type { Group } from './groups.js';
import type { Picture } from './picture.js';

type LabelVariable = `${typeof NODE_LABEL}${string}`;

const variableFor = (label: string): LabelVariable => `${NODE_LABEL}${label.toUpperCase().replace(/[^A-Z0-9]/g, '_')}`;

/** What a zone is: a pod, a node, or the value of a node's label. Undefined if this release cannot tell. */
export function zoneSourceOf(spec: ClusterSpec): 'pod' | 'node' | LabelVariable | undefined {
  const key = faultDomainOf(spec);
  const from = spec.faultDomain?.valueFrom;
  if (key === ZONE_PER_POD) return 'pod';
  if (!from) return key === ZONE_PER_NODE ? 'node' : variableFor(key);
  if (from === 'spec.nodeName') return 'node';
  return from.startsWith(`$${NODE_LABEL}`) ? variableFor(from.slice(NODE_LABEL.length + 1)) : undefined;
}

/** As the names of their variables. */
export function nodeLabelsNeeded(spec: ClusterSpec, processClass: ProcessClass): string[] {
  const variables = [
    zoneSourceOf(spec) ?? '',
    ...parametersOf(spec, processClass).flatMap(([, value]) => variablesIn(value)),
  ];
  return [...new Set(variables.filter((name) => name.startsWith(NODE_LABEL)))];
}

/** The variables that a group's conf takes from its node, as far as the node has them. */
export function nodeVariables({ spec, nodes }: Picture, { pod, processClass }: Group): Record<string, string> {
  const needed = nodeLabelsNeeded(spec, processClass);
  const labels = Object.entries(nodes?.get(pod?.spec?.nodeName ?? '')?.labels ?? {});
  const variables = Object.fromEntries<string>(
    labels.flatMap(([key, value]) => (value && needed.includes(variableFor(key)) ? [[variableFor(key), value]] : [])),
  );
  const zone = variables[zoneSourceOf(spec) ?? ''];
  return zone ? { ...variables, FDB_ZONE_ID: zone } : variables;
}

/** The zone that the database knows a group in. Until it has joined, the one that it will report, once that is known. */
export function zoneOf(picture: Picture, group: Group): string | undefined {
  const known = group.reported[0]?.locality?.zoneid ?? group.tracked?.faultDomain;
  if (known) return known;
  const source = zoneSourceOf(picture.spec);
  if (source === 'pod') return group.podName;
  return source === 'node' ? group.pod?.spec?.nodeName : nodeVariables(picture, group).FDB_ZONE_ID;
}

/** As `zoneOf`. Before a group has joined, a hall from a variable of its container is known only as that variable. */
export function hallOf(picture: Picture, group: Group): string | undefined {
  const { spec, record } = picture;
  if (record.created) return group.reported[0]?.locality?.data_hall;
  const given = parametersOf(spec, group.processClass).find(([name]) => /^locality.data.hall$/i.test(name))?.[1];
  return given ? fillIn(given, nodeVariables(picture, group)) : spec.dataHall;
}
