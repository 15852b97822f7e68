import type { KeyRange } from '../../bytes.js';

export const STORE_FORMAT = 1;

/** Every key of the store's user. No key of `Bytes` holds a character beyond \xff. */
export const USER_KEYS: KeyRange = { begin: '', end: '\u0100' };

/** The store's own rows. `format` comes first, so that a scan ends there and never walks over removed markers. */
export const OWN_KEYS = {
  format: '\u0100format',
  /** Present while a large clear is under way. */
  journal: '\u0100journal',
  markers: { begin: '\u0100marker/', end: '\u0100marker0' },
} as const;
