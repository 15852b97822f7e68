import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { messageOf, type Kind, type KubeClient, type Stored } from './client.js';
import { EVENT } from './kinds.js';

export interface Notice {
  readonly reason: string;
  readonly message: string;
  /** A person should look at it. */
  readonly warning?: boolean;
}

/** Logs a notice and records it as an event on `subject`. An event that cannot be recorded stops nothing. */
export async function announce(client: KubeClient, logger: Logger, kind: Kind, subject: Stored, notice: Notice) {
  const { reason, message, warning } = notice;
  const { namespace, name, uid } = subject.metadata;
  logger[warning ? 'warn' : 'info']({ reason }, message);
  const now = new Date(Math.floor(Date.now() / 1000) * 1000);
  await client
    .create(EVENT, {
      metadata: { namespace, name: `${name.slice(0, 200)}.${randomUUID()}` },
      involvedObject: { apiVersion: kind.apiVersion, kind: kind.kind, namespace, name, uid },
      type: warning ? 'Warning' : 'Normal',
      reason,
      message: message.slice(0, 1024),
      source: { component: 'fdb-operator' },
      firstTimestamp: now,
      lastTimestamp: now,
      count: 1,
    })
    .catch((error) => logger.warn(`cannot record an event: ${messageOf(error)}`));
}
