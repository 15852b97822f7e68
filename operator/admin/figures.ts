/**
 * The parts of `status json` that are shown to people and to Prometheus. No decision rests on them, so one that has
 * an unexpected shape is left out and spoils nothing else.
 */
import * as z from 'zod';

const lenient = <S extends z.ZodType>(schema: S) => schema.optional().catch(undefined);
const part = <S extends z.ZodRawShape>(shape: S) => lenient(z.object(shape));
const number = lenient(z.number());
const text = lenient(z.string());
const flag = lenient(z.boolean());
const rate = part({ hz: number });
const lag = part({ seconds: number });
const messages = lenient(z.array(z.object({ name: z.string(), description: text })));

const server = z.object({
  address: z.string(),
  class_type: text,
  locality: part({ instance_id: text, zoneid: text }),
  roles: lenient(z.array(z.object({ role: z.string() }))),
  excluded: flag,
  degraded: flag,
  messages,
  version: text,
  uptime_seconds: number,
  cpu: part({ usage_cores: number }),
  memory: part({ rss_bytes: number, used_bytes: number }),
  disk: part({ free_bytes: number, total_bytes: number }),
});

const document = z.object({
  cluster: part({
    clients: part({ count: number }),
    data: part({
      moving_data: part({ in_flight_bytes: number, in_queue_bytes: number }),
      state: part({ name: text, min_replicas_remaining: number }),
      total_disk_used_bytes: number,
      total_kv_size_bytes: number,
    }),
    database_lock_state: part({ locked: flag }),
    generation: number,
    latency_probe: part({ transaction_start_seconds: number, read_seconds: number, commit_seconds: number }),
    messages,
    processes: lenient(z.record(z.string(), server)),
    qos: part({
      performance_limited_by: part({ name: text, description: text }),
      worst_data_lag_storage_server: lag,
      worst_queue_bytes_log_server: number,
      worst_queue_bytes_storage_server: number,
    }),
    workload: part({
      bytes: part({ read: rate, written: rate }),
      operations: part({ reads: rate, writes: rate }),
      transactions: part({ started: rate, committed: rate, conflicted: rate }),
    }),
  }),
});

const describe = (list: z.infer<typeof messages> = []) => list.map(({ name, description }) => description ?? name);

function serverFigures({ locality, memory, disk, ...rest }: z.infer<typeof server>) {
  return {
    address: rest.address,
    processGroup: locality?.instance_id,
    processClass: rest.class_type,
    zone: locality?.zoneid,
    roles: [...new Set(rest.roles?.map(({ role }) => role))].sort(),
    excluded: rest.excluded,
    degraded: rest.degraded,
    errors: describe(rest.messages),
    version: rest.version,
    uptimeSeconds: rest.uptime_seconds,
    cpuCores: rest.cpu?.usage_cores,
    memoryBytes: memory?.rss_bytes ?? memory?.used_bytes,
    diskFreeBytes: disk?.free_bytes,
    diskTotalBytes: disk?.total_bytes,
  };
}

export function figuresOf(status: unknown) {
  const { data, latency_probe: probe, qos, workload, ...cluster } = document.parse(status).cluster ?? {};
  const limit = qos?.performance_limited_by;
  return {
    generation: cluster.generation,
    clients: cluster.clients?.count,
    locked: cluster.database_lock_state?.locked,
    messages: describe(cluster.messages),
    data: {
      state: data?.state?.name,
      leastReplicas: data?.state?.min_replicas_remaining,
      keyValueBytes: data?.total_kv_size_bytes,
      diskBytes: data?.total_disk_used_bytes,
      movingBytes: data?.moving_data?.in_flight_bytes,
      queuedBytes: data?.moving_data?.in_queue_bytes,
    },
    perSecond: {
      reads: workload?.operations?.reads?.hz,
      writes: workload?.operations?.writes?.hz,
      bytesRead: workload?.bytes?.read?.hz,
      bytesWritten: workload?.bytes?.written?.hz,
      started: workload?.transactions?.started?.hz,
      committed: workload?.transactions?.committed?.hz,
      conflicted: workload?.transactions?.conflicted?.hz,
    },
    latencySeconds: {
      start: probe?.transaction_start_seconds,
      read: probe?.read_seconds,
      commit: probe?.commit_seconds,
    },
    pressure: {
      // The ratekeeper names the workload itself as the limit when it holds nothing back.
      throttled: limit?.name === undefined ? undefined : limit.name !== 'workload',
      cause: limit?.description,
      storageLagSeconds: qos?.worst_data_lag_storage_server?.seconds,
      storageQueueBytes: qos?.worst_queue_bytes_storage_server,
      logQueueBytes: qos?.worst_queue_bytes_log_server,
    },
    servers: Object.values(cluster.processes ?? {}).map(serverFigures),
  };
}

export type Figures = ReturnType<typeof figuresOf>;
export type ServerFigures = Figures['servers'][number];
