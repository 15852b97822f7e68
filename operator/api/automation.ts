import { z } from 'zod';
import { anyObject, blocking, field, ignored, unneeded } from './fields.js';

const ON_EVIDENCE = 'the operator waits for evidence, not for a fixed time.';
const ONE_WAY = 'the operator always runs fdbcli in a pod.';

const replacements = z.strictObject({
  enabled: ignored(z.boolean(), 'Whether failed process groups are replaced by new ones.'),
  failureDetectionTimeSeconds: ignored(z.int(), 'How long a group must have failed.'),
  faultDomainBasedReplacements: ignored(z.boolean(), 'Whether a whole zone is replaced at once.'),
  maxConcurrentReplacements: ignored(z.int(), 'How many failed groups are replaced at once.'),
  maxFaultDomainsWithTaintedProcessGroups: ignored(
    z.union([z.int(), z.string()]),
    'How many zones may be tainted before replacements stop.',
  ),
  taintReplacementOptions: ignored(z.array(anyObject), 'Node taints that cause a replacement.'),
  taintReplacementTimeSeconds: ignored(z.int(), 'How long a taint must have lasted.'),
});

export const automationOptions = z.strictObject({
  configureDatabase: blocking(z.boolean(), 'Set to false, it leaves `configure` to you.', [true]),
  killProcesses: ignored(z.boolean(), 'Whether servers are restarted to apply parameters.'),
  replacements: field(replacements, 'Replacement of failed process groups.'),
  maxConcurrentReplacements: ignored(z.int(), 'How many outdated groups are replaced at once.'),
  deletionMode: ignored(z.enum(['All', 'Zone', 'ProcessGroup', 'None']), 'How many pods are updated at once.', [
    'None',
  ]),
  removalMode: ignored(z.enum(['All', 'Zone', 'ProcessGroup', 'None']), 'How many groups are removed at once.', [
    'None',
  ]),
  podUpdateStrategy: ignored(z.enum(['Replace', 'ReplaceTransactionSystem', 'Delete']), 'How pods are updated.'),
  maintenanceModeOptions: ignored(anyObject, 'Use of maintenance mode during updates.'),
  synchronizationMode: ignored(z.enum(['local', 'global']), 'How several operators cooperate.', ['local']),
  ignoreLogGroupsForUpgrade: ignored(z.array(z.string()), 'Clients that may not hold up an upgrade.'),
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
