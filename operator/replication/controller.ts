/** The FoundationDBReplication controller: for each change, observe, plan, act, report. */
import { replicationResource, SIDES, type ReplicationStatus, type SideName } from '../api/replication.js';
import { SURROUNDING_KINDS, surroundingsOf } from '../backup/surroundings.js';
import { act, type Hands } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import { commonNews } from '../kube/conditions.js';
import { Controller, type ControllerOptions } from '../kube/controller.js';
import { CONFIG_MAP, REPLICATION, type ReplicationObject } from '../kube/kinds.js';
import { runIn, type Run } from '../kube/pods.js';
import { Poll } from '../kube/poll.js';
import { readSecrets, SECRET_CRAFT, SECRETS_LIFETIME_MS, type Secrets } from '../tls/secrets.js';
import { craftFor, isCommand, NOT_YET, SWITCH_LIFETIME_MS, type Plan } from './act.js';
import { EMPLOYER } from './agents.js';
import { planCertificates, secretNames, type CertificateFacts } from './certificates.js';
import { LastCall, saysNamespaceEnds } from './last-call.js';
import { readSides } from './observe.js';
import {
  isWorthAsking,
  settingOf,
  type Done,
  type Facts,
  type Invalid,
  type Readings,
  type Setting,
} from './picture.js';
import { planFor } from './plan.js';
import { pictureOf, type Picture } from './standing.js';
import { statusOf } from './status.js';

const STATUS_INTERVAL_MS = 10_000;
/** No command rests on answers that are older. */
const FRESH_MS = 1000;

interface Memory {
  readonly readings: Poll<Readings>;
  readAt: number;
  /** Picks the pod. It moves on when a side does not answer, which may be that pod's own trouble. */
  turn: number;
  /** The sides that did not answer last time. */
  silent: readonly SideName[];
  done?: Done;
  readonly secrets: Poll<Secrets>;
  /** The last that could be read, so that a failure to read does not change the agents. */
  known?: Secrets;
}

export class ReplicationController extends Controller<ReplicationStatus, Memory> {
  private readonly lastCall: LastCall;

  constructor(options: ControllerOptions) {
    super(
      REPLICATION,
      'replication',
      { inNamespace: SURROUNDING_KINDS, byLabel: { label: EMPLOYER.label, kinds: [CONFIG_MAP] } },
      options,
    );
    this.lastCall = new LastCall(options);
  }

  protected newMemory(): Memory {
    return {
      readings: new Poll(STATUS_INTERVAL_MS),
      readAt: 0,
      turn: 0,
      silent: [],
      secrets: new Poll(SECRETS_LIFETIME_MS),
    };
  }

  protected async reconcile(replication: Stored<ReplicationObject>, memory: Memory, hands: Hands) {
    const around = surroundingsOf(this.options, replication);
    const remember = (news: Done) => void (memory.done = { ...memory.done, ...news });
    recall(memory, replication.status);
    if (around.pods.some((pod) => this.lastCall.isStaying(pod))) remember({ namespaceEnding: true });
    const facts = { ...around, replication, done: memory.done! };
    const setting = settingOf({ ...facts, certificates: await this.observeCertificates(facts, memory) });
    if ('problems' in setting) return void (await this.conclude(setting, planFor(setting)));

    const keeping = planCertificates(setting, setting.spec, EMPLOYER.label);
    const unkept = await act(hands, { ...SECRET_CRAFT, ownerLabel: EMPLOYER.label }, keeping.actions);
    if (keeping.actions.length > 0) memory.secrets.forget();

    let { picture, run } = await observe(setting, memory, hands);
    if (planFor(picture).actions.some(isCommand) && performance.now() > memory.readAt + FRESH_MS) {
      memory.readings.forget();
      ({ picture, run } = await observe(setting, memory, hands));
    }
    const { actions, holds } = planFor(picture);
    const failures = await act(hands, craftFor(picture, run, remember), actions);
    if (actions.some(isCommand)) memory.readings.forget();
    if (failures.some(({ message }) => saysNamespaceEnds(message))) remember({ namespaceEnding: true });
    const setbacks = failures.map((each) => ({ ...each, warning: each.reason !== NOT_YET }));
    await this.conclude(picture, { actions, holds: [...unkept, ...(keeping.holds ?? []), ...setbacks, ...holds] });
    if (failures[0]) throw new Error(failures[0].message);
    const nextReading = memory.readings.pace(holds.length > 0);
    return actions.length + keeping.actions.length > unkept.length ? 100 : nextReading;
  }

  private async observeCertificates(facts: Facts, memory: Memory): Promise<CertificateFacts> {
    const { client, caches } = this.options;
    const { namespace } = facts.replication.metadata;
    const spec = replicationResource.shape.spec.safeParse(facts.replication.spec).data;
    const names = spec ? secretNames(facts, spec) : [];
    const { value, error } = await memory.secrets.get(names, () => readSecrets(client, namespace, names));
    memory.known = value ?? memory.known;
    return { secrets: memory.known, error, configMaps: caches.list(CONFIG_MAP, namespace) };
  }

  private conclude(picture: Picture | Invalid, plan: Plan): Promise<void> {
    const { replication } = picture;
    const status = statusOf(picture, plan);
    return this.report(replication, status, commonNews(replication.status, status, plan.holds, 'Reconciled'));
  }
}

/** Drops what the status has overtaken. An earlier operator may have left a switch running. */
function recall(memory: Memory, status: ReplicationStatus = {}): void {
  const { drained, switchEndsBy, resumeFailed, ...rest } = memory.done ?? {
    switchEndsBy: Date.now() + SWITCH_LIFETIME_MS,
  };
  memory.done = {
    ...rest,
    ...(drained && status[drained]?.collecting && { drained }),
    ...(status.change === 'Switchover' && { switchEndsBy, resumeFailed }),
  };
}

const silentIn = (readings: Readings) => SIDES.filter((side) => readings[side]?.error);

async function observe(setting: Setting, memory: Memory, { exec }: Hands): Promise<{ picture: Picture; run: Run }> {
  const { usable, replication } = setting;
  const podInTurn = () => usable[memory.turn % usable.length]!.metadata;
  const run: Run = (...call) => runIn(exec, podInTurn())(...call);
  if (usable.length === 0) return { picture: pictureOf(setting, {}), run };
  const question = [
    replication.metadata.generation,
    usable.map(({ metadata }) => metadata.uid),
    SIDES.map((side) => isWorthAsking(setting, side)),
  ];
  const { value = {} } = await memory.readings.get(question, async () => {
    const { silent } = memory;
    if (silent.length > 0) memory.turn++;
    let readings = await readSides(setting, run, silent);
    if (usable.length > 1 && silentIn(readings).some((side) => !silent.includes(side))) {
      memory.turn++;
      readings = await readSides(setting, run, silentIn(readings));
    }
    memory.silent = silentIn(readings);
    memory.readAt = performance.now();
    return readings;
  });
  return { picture: pictureOf(setting, value), run };
}
