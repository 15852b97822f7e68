import { isError } from '../../protocol/errors.js';

const FIRST_BACKOFF = 10;

/** For a new read version alone: waiting longer would not help. */
const needsNewVersion = (error: unknown) => isError(error, 'transaction_too_old', 'future_version');

export const isRetryable = (error: unknown): boolean =>
  needsNewVersion(error) ||
  isError(
    error,
    'not_committed',
    'commit_unknown_result',
    'database_locked',
    'process_behind',
    'cluster_version_changed',
    'proxy_memory_limit_exceeded',
    'batch_transaction_throttled',
    'tag_throttled',
  );

/** The longest pause before the next try, after `retries` earlier ones. */
export const backoffAfter = (error: unknown, retries: number): number =>
  needsNewVersion(error) ? FIRST_BACKOFF : FIRST_BACKOFF * 2 ** retries;
