/** The actions that only a cluster has. */
import { configureNew } from '../admin/fdbcli.js';
import { act, Failure, patch, type Craft } from '../kube/actions.js';
import { POD } from '../kube/kinds.js';
import { runIn } from '../kube/pods.js';
import { seedCommand } from './conf.js';
import { ANNOTATION, LABEL } from './names.js';
import type { ClusterAction } from './step.js';

const SEED_LIMIT_MS = 10_000;

export const CLUSTER_CRAFT: Craft<ClusterAction> = {
  ownerLabel: LABEL.cluster,

  describe: (action) =>
    action.type === 'seed' ? `give pod ${action.pod.metadata.name} its cluster file` : 'create the database',

  async perform(hands, action) {
    const run = runIn(hands.exec, action.pod.metadata);
    switch (action.type) {
      case 'seed': {
        const { pod, connectionString, mustMatch } = action;
        const { exitCode, stdout, stderr } = await run(seedCommand(connectionString), SEED_LIMIT_MS);
        if (exitCode !== 0) throw new Error(stderr.trim() || `bash exited with ${exitCode}`);
        if (mustMatch && !stdout.includes(connectionString.split('@')[0] + '@')) {
          throw new Failure(
            'ForeignVolumes',
            'its volume holds the cluster file of another database, so no new one is created',
          );
        }
        await patch(hands, POD, pod, { metadata: { annotations: { [ANNOTATION.seeded]: 'true' } } });
        return true;
      }
      case 'createDatabase': {
        const outcome = await configureNew(run, action.configuration);
        // Should these fail, the next status of the database leads to them again.
        await act(hands, CLUSTER_CRAFT, action.afterwards);
        return outcome === 'created';
      }
    }
  },
};
