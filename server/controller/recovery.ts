// From one generation to the next: lock the old logs, read the metadata, recruit, write the new logs, commit them to
// the coordinators. Until that last write nothing here has any effect but the lock, so a recovery may die anywhere.
import { formatConnectionString } from '../protocol/cluster-file.js';
import type { Generation, TransactionRoles, WorkerDescription } from '../protocol/cluster-info.js';
import { configurationWrites } from '../protocol/configuration.js';
import { Metadata, setMutation } from '../protocol/metadata.js';
import { type Mutation, MutationType } from '../protocol/mutation.js';
import { MessageBuilder, messagesForLog } from '../protocol/routing.js';
import type { Method } from '../protocol/rpc/service.js';
import type { LogRecord, TagFloor } from '../protocol/services/log.js';
import { type GenerationPlan, workerAt, WorkerService } from '../protocol/services/worker.js';
import { readSettings, type Settings } from '../protocol/settings.js';
import { METADATA_TAG, serverRow, shardRow } from '../protocol/shards.js';
import { ALL_KEYS, COORDINATORS_KEY, SYSTEM_KEYS_BEGIN } from '../protocol/system-keys.js';
import type { Bytes } from '../runtime/bytes.js';
import { randomId } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import { OldGeneration } from './old-generation.js';
import { chooseFirstStorage, recruit, type Recruitment } from './recruitment.js';
import type { CoordinatedState, Register } from './register.js';
import type { Term } from './term.js';

const CREATION_LIMIT = 20_000;

export interface Recovered {
  readonly plan: GenerationPlan;
  readonly recruitment: Recruitment;
}

interface Inheritance {
  readonly metadata: Metadata;
  readonly after: number;
  readonly recoveryVersion: number;
  readonly records: readonly LogRecord[];
  readonly floors: readonly TagFloor[];
}

export async function recover(
  scope: Scope,
  term: Term,
  register: Register,
  state: CoordinatedState,
): Promise<Recovered> {
  const { runtime, knobs } = term.host;
  const inherited = await scope.run((reading) => inherit(reading, term, state.generations.at(-1)));
  const { metadata } = inherited;

  const changes: Mutation[] = [];
  const change = (mutation: Mutation) => {
    changes.push(mutation);
    metadata.apply(mutation);
  };
  for (const [key, value] of state.pending ? configurationWrites(state.pending) : []) {
    change({ type: value === undefined ? MutationType.Clear : MutationType.Set, key, value: value ?? '' });
  }
  change(setMutation([COORDINATORS_KEY, formatConnectionString(term.connection)]));
  const settings = readSettings(metadata.rows);
  term.settings.set(settings);

  const isNew = state.generations.length === 0;
  const { recruitment, firstStorage } = await waitForProcesses(scope, term, settings, isNew);
  term.enter('initializing_transaction_servers');
  if (isNew) (await createFirstStorage(scope, term, state, settings, firstStorage)).forEach(change);

  // The leap makes every transaction of the old generation too old, and lets the storage servers flush all of it.
  const leapt = inherited.recoveryVersion + 2 * knobs.maxReadTransactionLifeVersions;
  const startVersion = Math.max(leapt, settings.leastVersion ?? 0);
  const generation: Generation = {
    epoch: register.ballot,
    after: inherited.after,
    logs: recruitment.log.map(({ address, locality }) => ({ id: randomId(runtime.random), address, locality })),
    teams: recruitment.teams,
  };
  const records = [...inherited.records, startRecord(metadata, changes, startVersion)];
  await Promise.all(
    recruitment.log.map((worker, i) =>
      create(scope, term, worker, WorkerService.createLog, {
        id: generation.logs[i]!.id,
        databaseId: state.databaseId,
        epoch: generation.epoch,
        floors: inherited.floors,
        records: records.map((record) => ({ ...record, messages: messagesForLog(generation, i, record.messages) })),
      }),
    ),
  );

  term.enter('writing_coordinated_state');
  if (runtime.force('slow recovery')) await scope.sleep(runtime.random.float() * 2000);
  const { generations, recoveries } = await register.update((current) => ({
    ...current!,
    recoveries: state.recoveries + 1,
    generations: [...state.generations, generation],
    pending: current!.pending === state.pending ? undefined : current!.pending,
  }));
  scope.throwIfClosed();
  term.recoveries = recoveries;
  term.settings.set(readSettings(metadata.rows));
  term.publish({ database: { id: state.databaseId, generations, settings: term.settings.value! } });

  const plan = {
    generation,
    startVersion,
    roles: assignIds(term, recruitment),
    metadata: metadata.rows.toArray(),
    resolverBoundaries: resolverBoundaries(metadata, recruitment.resolver.length),
  };
  return { plan, recruitment };
}

async function inherit(scope: Scope, term: Term, last: Generation | undefined): Promise<Inheritance> {
  if (!last) return { metadata: new Metadata(), after: 0, recoveryVersion: 0, records: [], floors: [] };
  const old = await OldGeneration.lock(scope, term, last);
  term.enter('reading_transaction_system_state');
  const metadata = await old.readMetadata(scope);
  const tags = readSettings(metadata.rows).servers.map(({ tag }) => tag);
  const { knownCommitted: after, recoveryVersion } = old.ending;
  term.host.runtime.trace.info('GenerationEnded', { epoch: last.epoch, knownCommitted: after, recoveryVersion });
  return { metadata, after, recoveryVersion, ...(await old.readTail(scope, tags)) };
}

async function waitForProcesses(scope: Scope, term: Term, settings: Settings, isNew: boolean) {
  await term.waitForArrivals(scope);
  for (; ; await term.workers.changed(scope)) {
    const all = term.workers.value;
    for (const workers of [term.suspects.trusted(all), all]) {
      const recruitment = recruit(settings, workers, term.address);
      const firstStorage = isNew ? chooseFirstStorage(settings, workers) : [];
      if (recruitment && firstStorage) return { recruitment, firstStorage };
    }
    term.enter(
      'recruiting_transaction_servers',
      `processes in enough zones for ${settings.configuration.redundancyMode}`,
    );
  }
}

async function create<Seed>(
  scope: Scope,
  term: Term,
  worker: WorkerDescription,
  method: Method<{ worker: number; seed: Seed }, void>,
  seed: NoInfer<Seed>,
): Promise<void> {
  try {
    const request = { worker: worker.id, seed };
    await scope.within(CREATION_LIMIT, (wait) => term.host.transport.call(workerAt(worker), method, request, wait));
  } catch (error) {
    if (!scope.closed) term.suspects.blame(worker);
    throw error;
  }
}

/** Returns the metadata that lists the servers and gives them all the keys. */
async function createFirstStorage(
  scope: Scope,
  term: Term,
  { databaseId }: CoordinatedState,
  { configuration: { storageEngine: engine } }: Settings,
  workers: readonly WorkerDescription[],
): Promise<Mutation[]> {
  const servers = await Promise.all(
    workers.map(async (worker) => {
      const tag = randomId(term.host.runtime.random);
      await create(scope, term, worker, WorkerService.createStorage, {
        id: tag,
        databaseId,
        engine,
        createdVersion: 0,
      });
      return { tag, engine, address: worker.address, locality: worker.locality };
    }),
  );
  return [...servers.map(serverRow), shardRow({ ...ALL_KEYS, owners: servers.map(({ tag }) => tag) })].map(setMutation);
}

/** Holds a whole copy of the metadata, so that no later recovery needs an earlier generation. */
function startRecord(metadata: Metadata, changes: readonly Mutation[], version: number): LogRecord {
  const builder = new MessageBuilder(metadata);
  for (const mutation of changes) builder.add(mutation);
  for (const mutation of metadata.snapshot()) builder.addFor(METADATA_TAG, mutation);
  // Nobody finds these logs before the coordinators have accepted them, and that commits the record.
  return { version, knownCommitted: version, messages: builder.finish() };
}

function assignIds({ host, address: own }: Term, recruitment: Recruitment): TransactionRoles {
  const at = ({ address }: { address: string }) => ({ address, id: randomId(host.runtime.random) });
  return {
    sequencer: at(recruitment.sequencer[0]!),
    resolvers: recruitment.resolver.map(at),
    commitProxies: recruitment.commitProxy.map(at),
    grvProxies: recruitment.grvProxy.map(at),
    distributor: at({ address: own }),
    ratekeeper: at({ address: own }),
  };
}

/** Gives each resolver about as many shards, or, with too few shards, as many first bytes. */
function resolverBoundaries({ routes }: Metadata, count: number): Bytes[] {
  const starts = routes.pieces({ begin: '', end: SYSTEM_KEYS_BEGIN }).map(({ begin }) => begin);
  return Array.from({ length: count }, (_, i) => {
    if (starts.length >= count || i === 0) return starts[Math.floor((i * starts.length) / count)]!;
    return String.fromCharCode(Math.floor((i * 255) / count));
  });
}
