import * as z from 'zod';
import { anyObject, field, ignored, unneeded } from './fields.js';

const ON_EVIDENCE = 'the operator waits for evidence, not for a fixed time.';
const ONE_WAY = 'the operator always runs fdbcli in a pod.';

const replacements = z.strictObject({
  enabled: field(z.boolean(), 'Whether failed process groups are replaced by new ones. The default is false.'),
  failureDetectionTimeSeconds: field(z.int().min(0), 'How long a group must have been missing. The default is 7200.'),
  maxConcurrentReplacements: field(z.int().min(0), 'How many failed groups are replaced at once. The default is 1.'),
  faultDomainBasedReplacements: ignored(z.boolean(), 'Whether a whole zone is replaced at once.'),
  maxFaultDomainsWithTaintedProcessGroups: ignored(
    z.union([z.int(), z.string()]),
    'How many zones may be tainted before replacements stop.',
  ),
  taintReplacementOptions: ignored(z.array(anyObject), 'Node taints that cause a replacement.'),
  taintReplacementTimeSeconds: ignored(z.int(), 'How long a taint must have lasted.'),
});

export const automationOptions = z.strictObject({
  configureDatabase: field(z.boolean(), 'Set to false, it leaves `configure` to you, and `configure new` too.'),
  killProcesses: field(z.boolean(), 'Set to false, it holds back restarts for parameters, and upgrades.'),
  replacements: field(replacements, 'Replacement of failed process groups.'),
  maxConcurrentReplacements: field(
    z.int().min(0),
    'How many groups are replaced at once because their settings changed. The default is no limit.',
  ),
  deletionMode: field(
    z.enum(['All', 'Zone', 'ProcessGroup', 'None']),
    'Which pods are recreated at once for a new template. The default is Zone, and All goes no further than that.',
  ),
  removalMode: field(
    z.enum(['All', 'Zone', 'ProcessGroup', 'None']),
    'None keeps groups that have been drained. With any other value each goes as soon as it is.',
  ),
  podUpdateStrategy: field(
    z.enum(['Replace', 'ReplaceTransactionSystem', 'Delete']),
    'For a new template, Delete (the default) recreates pods on their volumes, Replace moves the data to new groups, ' +
      'and ReplaceTransactionSystem does so for every class but storage.',
  ),
  maintenanceModeOptions: ignored(anyObject, 'Use of maintenance mode during updates.'),
  synchronizationMode: ignored(z.enum(['local', 'global']), 'How several operators cooperate.', ['local']),
  ignoreLogGroupsForUpgrade: field(z.array(z.string()), 'The log groups of clients that may not hold up an upgrade.'),
  failedPodDurationSeconds: unneeded(z.int(), ON_EVIDENCE),
  ignoreMissingProcessesSeconds: unneeded(z.int(), ON_EVIDENCE),
  ignorePendingPodsDuration: unneeded(z.int(), ON_EVIDENCE),
  ignoreTerminatingPodsSeconds: unneeded(z.int(), ON_EVIDENCE),
  waitBetweenRemovalsSeconds: unneeded(z.int(), ON_EVIDENCE),
  cacheDatabaseStatusForReconciliation: unneeded(z.boolean(), 'each pass works from one reading of the status.'),
  databaseInteractionMode: unneeded(z.string(), ONE_WAY),
  useManagementAPI: unneeded(z.boolean(), ONE_WAY),
  useNonBlockingExcludes: unneeded(z.boolean(), ONE_WAY),
  useLocalitiesForExclusion: unneeded(z.boolean(), 'the operator knows servers by locality alone.'),
});
