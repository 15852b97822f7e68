/** The actions that only a cluster has. */
import { changeCoordinators, configure, configureNew, exclude, include, kill, proveDrained } from '../admin/fdbcli.js';
import { act, Failure, patch, type Craft, type Hands } from '../kube/actions.js';
import { hasCode, messageOf, type Stored } from '../kube/client.js';
import { POD, VOLUME } from '../kube/kinds.js';
import { someOf } from '../kube/plan.js';
import { runIn } from '../kube/pods.js';
import { isSecretAction, SECRET_CRAFT, type SecretAction } from '../tls/secrets.js';
import { describeSettings } from './changes.js';
import { CONF_WRITTEN, refreshCommand, rejoinCommand, reviveCommand, seedCommand } from './conf.js';
import { ANNOTATION, LABEL } from './names.js';
import type { ClusterAction, Conf } from './step.js';

const SCRIPT_LIMIT_MS = 10_000;
const SCRIPTS_AT_ONCE = 8;

export const CLUSTER_CRAFT: Craft<ClusterAction> = {
  ownerLabel: LABEL.cluster,

  describe(action) {
    if (isSecretAction(action)) return SECRET_CRAFT.describe(action);
    switch (action.type) {
      case 'seed':
      case 'rejoin':
        return `give pod ${action.pod.metadata.name} its cluster file`;
      case 'refresh':
        return `give pod ${action.pod.metadata.name} its parameters`;
      case 'revive':
        return `restart the outdated servers of pod ${action.pod.metadata.name}`;
      case 'createDatabase':
        return 'create the database';
      case 'configure':
        return `configure ${describeSettings(action.settings)}`;
      case 'changeCoordinators':
        return 'change the coordinators';
      case 'exclude':
      case 'include':
        return `${action.type} ${someOf(action.groups)}`;
      case 'proveDrained':
        return `remove ${someOf(action.groups)}`;
      case 'restart':
        return `restart ${action.addresses.length} servers`;
      case 'growVolume':
        return `grow volume ${action.volume.metadata.name} to ${action.size}`;
    }
  },

  async perform(hands, action) {
    if (isSecretAction(action)) return SECRET_CRAFT.perform(hands, action);
    const outcome = await carryOut(hands, action);
    for (const next of outcome === 'postponed' ? [] : (action.afterwards ?? [])) {
      const [failure] = await act(hands, CLUSTER_CRAFT, [next]);
      if (failure) throw new Failure(failure.reason, failure.message);
    }
    return outcome === undefined;
  },
};

async function carryOut(
  hands: Hands,
  action: Exclude<ClusterAction, SecretAction>,
): Promise<'needless' | 'postponed' | void> {
  if (action.type === 'growVolume') return growVolume(hands, action.volume, action.size);
  const { pod } = action;
  const run = runIn(hands.exec, pod.metadata);
  switch (action.type) {
    case 'seed': {
      const file = await runScript(hands, pod, seedCommand(action.connectionString));
      const connectionString = file.replace(/#.*|\s/g, '');
      if (action.mustMatch && !connectionString.startsWith(action.connectionString.split('@')[0] + '@')) {
        throw new Failure(
          'ForeignVolumes',
          'its volume holds the cluster file of another database, so no new one is created',
        );
      }
      const annotations = { [ANNOTATION.seeded]: 'true', [ANNOTATION.connectionString]: connectionString };
      return patch(hands, POD, pod, { metadata: { annotations } });
    }
    case 'rejoin':
      return void (await runScript(hands, pod, rejoinCommand(action.connectionString)));
    case 'revive':
      return void (await runScript(hands, pod, reviveCommand(action.digest)));
    case 'refresh':
      return void (await refresh(hands, action));
    case 'createDatabase':
      return (await configureNew(run, action.configuration)) === 'exists' ? 'needless' : undefined;
    case 'configure':
      return configure(run, action.settings);
    case 'changeCoordinators':
      return changeCoordinators(run, action.addresses);
    case 'exclude':
      return exclude(run, action.groups);
    case 'include':
      return include(run, action.groups);
    case 'proveDrained':
      return proveDrained(run, action.groups);
    case 'restart': {
      const written: boolean[] = [];
      for (let first = 0; first < action.confs.length; first += SCRIPTS_AT_ONCE) {
        const confs = action.confs.slice(first, first + SCRIPTS_AT_ONCE);
        written.push(...(await Promise.all(confs.map((conf) => refresh(hands, conf)))));
      }
      // fdbmonitor may not have read a conf that is only now written.
      return written.includes(true) ? 'postponed' : kill(run, action.addresses);
    }
  }
}

async function runScript(hands: Hands, pod: Stored, command: readonly string[]): Promise<string> {
  const { exitCode, stdout, stderr } = await runIn(hands.exec, pod.metadata)(command, SCRIPT_LIMIT_MS);
  if (exitCode !== 0) throw new Error(stderr.trim() || `bash exited with ${exitCode}`);
  return stdout;
}

/** Says whether the pod had another conf. */
async function refresh(hands: Hands, { pod, template, variables }: Conf): Promise<boolean> {
  return (await runScript(hands, pod, refreshCommand(template, variables))).includes(CONF_WRITTEN);
}

/** The API server knows whether a claim can grow, so the operator needs no access to storage classes. */
async function growVolume(hands: Hands, volume: Stored, size: string): Promise<'needless' | void> {
  const note = (key: string) => ({ metadata: { annotations: { [key]: size } } });
  try {
    await patch(hands, VOLUME, volume, {
      ...note(ANNOTATION.size),
      spec: { resources: { requests: { storage: size } } },
    });
  } catch (error) {
    // Any other refusal, such as a quota's, would meet a new volume too.
    if (!hasCode(error, 403, 422) || !/support resize|bound (persistent volume )?claims/i.test(messageOf(error)))
      throw error;
    await patch(hands, VOLUME, volume, note(ANNOTATION.refusedSize));
    return 'needless';
  }
}
