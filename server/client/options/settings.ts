import type { Bytes } from '../../runtime/bytes.js';
import { fdbError } from '../../protocol/errors.js';
import { TRANSACTION_SIZE_LIMIT } from '../../protocol/mutation.js';
import { Priority } from '../../protocol/settings.js';
import { SPECIAL_KEYS_BEGIN, SYSTEM_KEYS_BEGIN } from '../../protocol/system-keys.js';
import { TransactionOptionCode as Code } from './codes.js';

export type OptionValue = number | Bytes;

/** What the options of a transaction come to. */
export interface TxnSettings {
  readonly priority: Priority;
  readonly tags: readonly Bytes[];
  /** The ends of the keys that may be read and written. */
  readonly readLimit: Bytes;
  readonly writeLimit: Bytes;
  readonly internal: boolean;
  readonly readLockAware: boolean;
  readonly lockAware: boolean;
  readonly readYourWrites: boolean;
  /** Times enabled less times disabled; on while above 0. */
  readonly snapshotReadYourWrites: number;
  readonly bypassUnreadable: boolean;
  readonly nextWriteConflicts: boolean;
  /** A call during the commit fails the commit too. */
  readonly guardCommit: boolean;
  /** 0 for none. */
  readonly timeout: number;
  /** -1 for none. */
  readonly retryLimit: number;
  readonly maxRetryDelay: number;
  readonly sizeLimit: number;
}

export const DEFAULT_SETTINGS: TxnSettings = {
  priority: Priority.Default,
  tags: [],
  readLimit: SYSTEM_KEYS_BEGIN,
  writeLimit: SYSTEM_KEYS_BEGIN,
  internal: false,
  readLockAware: false,
  lockAware: false,
  readYourWrites: true,
  snapshotReadYourWrites: 1,
  bypassUnreadable: false,
  nextWriteConflicts: true,
  guardCommit: true,
  timeout: 0,
  retryLimit: -1,
  maxRetryDelay: 1000,
  sizeLimit: TRANSACTION_SIZE_LIMIT,
};

export const PERSISTENT_OPTIONS: ReadonlySet<Code> = new Set([Code.Timeout, Code.RetryLimit, Code.MaxRetryDelay]);

const MAX_TAGS = 5;
const MAX_TAG_BYTES = 16;
const MIN_SIZE_LIMIT = 32;

export function integerOption(name: string, value: unknown, min: number, max = 2 ** 31 - 1): number {
  if (typeof value === 'number' && value >= min && value <= max) return Math.trunc(value);
  throw fdbError('invalid_option_value', `${name} takes a number from ${min} to ${max}`);
}

/** For an option whose promise this engine would not keep. */
export const unsupportedOption = (name: string): Error =>
  fdbError('unsupported_operation', `the built-in engine does not have the option ${name}`);

function withTag(tags: readonly Bytes[], tag: OptionValue | undefined): readonly Bytes[] {
  if (typeof tag !== 'string') throw fdbError('invalid_option_value', 'a tag is a string');
  if (tag.length > MAX_TAG_BYTES) throw fdbError('tag_too_long');
  if (tags.includes(tag)) return tags;
  if (tags.length === MAX_TAGS) throw fdbError('too_many_tags');
  return [...tags, tag].sort();
}

function effectOf(settings: TxnSettings, code: Code, value: OptionValue | undefined): Partial<TxnSettings> {
  switch (code) {
    case Code.NextWriteNoWriteConflictRange:
      return { nextWriteConflicts: false };
    case Code.ReadYourWritesDisable:
      return { readYourWrites: false };
    case Code.PrioritySystemImmediate:
      return { priority: Priority.Immediate };
    case Code.PriorityBatch:
      return { priority: Priority.Batch };
    case Code.AccessSystemKeys:
      return { readLimit: SPECIAL_KEYS_BEGIN, writeLimit: SPECIAL_KEYS_BEGIN };
    case Code.ReadSystemKeys:
      return { readLimit: SPECIAL_KEYS_BEGIN };
    case Code.Timeout:
      return { timeout: integerOption('timeout', value, 0) };
    case Code.RetryLimit:
      return { retryLimit: integerOption('retry_limit', value, -1) };
    case Code.MaxRetryDelay:
      return { maxRetryDelay: integerOption('max_retry_delay', value, 0) };
    case Code.SizeLimit:
      return { sizeLimit: integerOption('size_limit', value, MIN_SIZE_LIMIT, TRANSACTION_SIZE_LIMIT) };
    case Code.SnapshotRywEnable:
      return { snapshotReadYourWrites: settings.snapshotReadYourWrites + 1 };
    case Code.SnapshotRywDisable:
      return { snapshotReadYourWrites: settings.snapshotReadYourWrites - 1 };
    case Code.LockAware:
      return { lockAware: true, readLockAware: true };
    case Code.ReadLockAware:
      return { readLockAware: true };
    case Code.UsedDuringCommitProtectionDisable:
      return { guardCommit: false };
    case Code.Tag:
    case Code.AutoThrottleTag:
      return { tags: withTag(settings.tags, value) };
    case Code.BypassUnreadable:
      return { bypassUnreadable: true };
    case Code.InitializeNewDatabase:
    case Code.IdempotencyId:
    case Code.AutomaticIdempotency:
    case Code.ReportConflictingKeys:
    case Code.SpecialKeySpaceEnableWrites:
    case Code.AuthorizationToken:
      throw unsupportedOption(Code[code].replace(/\B[A-Z]/g, '_$&').toLowerCase());
    default:
      if (Code[code] === undefined) throw fdbError('invalid_option', `no transaction option has the code ${code}`);
      // The rest tune or trace Apple's client, or allow a weaker guarantee than is given here.
      return {};
  }
}

export function withOption(settings: TxnSettings, code: Code, value: OptionValue | undefined): TxnSettings {
  return { ...settings, ...effectOf(settings, code, value) };
}
