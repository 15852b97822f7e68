import { Fault } from '../runtime/faults.js';

/** FoundationDB's error codes, by its names for them. Scripts match on the texts of the common ones. */
const ERRORS = {
  operation_failed: [1000, 'Operation failed'],
  wrong_shard_server: [1001, 'Shard is not available from this server'],
  timed_out: [1004, 'Operation timed out'],
  coordinated_state_conflict: [1005, 'Another controller has taken over the coordinated state'],
  all_alternatives_failed: [1006, 'No replica answered'],
  transaction_too_old: [1007, 'Transaction is too old to perform reads or be committed'],
  future_version: [1009, 'Request for future version'],
  movekeys_conflict: [1010, 'Another data distributor has taken over'],
  tlog_stopped: [1011, 'The log is locked'],
  not_committed: [1020, 'Transaction not committed due to conflict with another transaction'],
  commit_unknown_result: [1021, 'Transaction may or may not have committed'],
  transaction_cancelled: [1025, 'Operation aborted because the transaction was cancelled'],
  connection_failed: [1026, 'Network connection failed'],
  coordinators_changed: [1027, 'Coordination servers have changed'],
  request_maybe_delivered: [1030, 'Request may or may not have been delivered'],
  transaction_timed_out: [1031, 'Operation aborted because the transaction timed out'],
  too_many_watches: [1032, 'Too many watches currently set'],
  watches_disabled: [1034, 'Watches cannot be set if read your writes is disabled'],
  accessed_unreadable: [1036, 'Read or wrote an unreadable key'],
  process_behind: [1037, 'Storage process does not have recent mutations'],
  database_locked: [1038, 'Database is locked'],
  cluster_version_changed: [1039, 'The protocol version of the cluster has changed'],
  incompatible_protocol_version: [1040, 'The peer speaks another protocol version'],
  proxy_memory_limit_exceeded: [1042, 'The proxy has too many requests waiting'],
  serialization_failed: [1044, 'A message could not be read'],
  batch_transaction_throttled: [1051, 'Batch GRV request rate limit exceeded'],
  wrong_connection_file: [1054, 'The peer belongs to another cluster'],
  broken_promise: [1100, 'The role that was asked has ended'],
  operation_cancelled: [1101, 'Asynchronous operation cancelled'],
  recruitment_failed: [1200, 'A role could not be started'],
  server_overloaded: [1211, 'The server has too many requests open'],
  tag_throttled: [1213, 'Transaction tag is being throttled'],
  io_error: [1510, 'Disk i/o operation failed'],
  file_not_readable: [1513, 'File could not be read'],
  no_cluster_file_found: [1515, 'No cluster file found in current directory or default location'],
  client_invalid_operation: [2000, 'Invalid API call'],
  commit_read_incomplete: [2002, 'Commit with incomplete read'],
  key_outside_legal_range: [2004, 'Key outside legal range'],
  inverted_range: [2005, 'Range begin key larger than end key'],
  invalid_option_value: [2006, 'Option set with an invalid value'],
  invalid_option: [2007, 'Option not valid in this context'],
  read_version_already_set: [2010, 'Transaction already has a read version set'],
  version_invalid: [2011, 'Version not valid'],
  range_limits_invalid: [2012, 'Range limits not valid'],
  used_during_commit: [2017, 'Operation issued while a commit was outstanding'],
  invalid_mutation_type: [2018, 'Unrecognized atomic mutation type'],
  transaction_invalid_version: [2020, 'Transaction does not have a valid commit version'],
  no_commit_version: [2021, 'Transaction is read-only and therefore does not have a commit version'],
  transaction_read_only: [2023, 'Attempted to commit a transaction specified as read-only'],
  transaction_too_large: [2101, 'Transaction exceeds byte limit'],
  key_too_large: [2102, 'Key length exceeds limit'],
  value_too_large: [2103, 'Value length exceeds limit'],
  connection_string_invalid: [2104, 'Connection string invalid'],
  tls_error: [2107, 'TLS error'],
  unsupported_operation: [2108, 'Operation is not supported'],
  too_many_tags: [2109, 'Too many tags set on transaction'],
  tag_too_long: [2110, 'Tag set on transaction is too long'],
  special_keys_no_module_found: [2113, 'No special key lies in this range'],
  api_version_not_supported: [2203, 'API version not supported'],
  exact_mode_without_limits: [2210, 'EXACT streaming mode requires limits, but none were given'],
  snap_disable_tlog_pop_failed: [2500, 'Failed to disable tlog pops'],
  snap_storage_failed: [2501, 'Failed to snapshot storage nodes'],
  snap_tlog_failed: [2502, 'Failed to snapshot TLog nodes'],
  snap_coord_failed: [2503, 'Failed to snapshot coordinator nodes'],
  snap_enable_tlog_pop_failed: [2504, 'Failed to enable tlog pops'],
  snap_path_not_whitelisted: [2505, 'Snapshot create binary path not whitelisted'],
  snap_not_fully_recovered_unsupported: [2506, 'Unsupported when the cluster is not fully recovered'],
  snap_log_anti_quorum_unsupported: [2507, 'Unsupported when log anti quorum is configured'],
  snap_with_recovery_unsupported: [2508, 'Cluster recovery during snapshot operation not supported'],
  unknown_error: [4000, 'An unknown error occurred'],
  internal_error: [4100, 'An internal error occurred'],
} as const;

export type ErrorName = keyof typeof ERRORS;

const DESCRIPTIONS = new Map<number, string>(Object.values(ERRORS));

export const errorCode = (name: ErrorName): number => ERRORS[name][0];
export const describeCode = (code: number): string => DESCRIPTIONS.get(code) ?? ERRORS.unknown_error[1];

export class FdbError extends Fault {
  constructor(
    message: string,
    readonly code: number,
  ) {
    super(message);
  }
}

/** `cause` is added to the standard text, where the code alone would not tell the user what to change. */
export function fdbError(name: ErrorName, cause?: string): FdbError {
  const [code, description] = ERRORS[name];
  return new FdbError(cause ? `${description}: ${cause}` : description, code);
}

export function isError(error: unknown, ...names: ErrorName[]): error is FdbError {
  return error instanceof FdbError && names.some((name) => ERRORS[name][0] === error.code);
}
