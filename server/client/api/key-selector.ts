import type { NativeValue, Transformer } from './encoding.js';

/** The key `offset` places after the last one below `key`, or with `orEqual` the last one not above it. */
export interface KeySelector<Key> {
  key: Key;
  orEqual: boolean;
  offset: number;
  _isKeySelector: true;
}

function select<Key>(key: Key, orEqual: boolean, offset: number): KeySelector<Key> {
  return { key, orEqual, offset, _isKeySelector: true };
}

function isKeySelector<Key>(value: unknown): value is KeySelector<Key> {
  return typeof value === 'object' && value !== null && '_isKeySelector' in value && value._isKeySelector === true;
}

const moved = <Key>({ key, orEqual, offset }: KeySelector<Key>, steps: number) => select(key, orEqual, offset + steps);

export const keySelector = Object.assign(select, {
  lastLessThan: <Key>(key: Key) => select(key, false, 0),
  lastLessOrEqual: <Key>(key: Key) => select(key, true, 0),
  firstGreaterThan: <Key>(key: Key) => select(key, true, 1),
  firstGreaterOrEqual: <Key>(key: Key) => select(key, false, 1),
  add: moved,
  next: <Key>(selector: KeySelector<Key>) => moved(selector, 1),
  prev: <Key>(selector: KeySelector<Key>) => moved(selector, -1),
  isKeySelector,
  /** A plain key selects the first key at or after it. */
  from: <Key>(key: Key | KeySelector<Key>): KeySelector<Key> => (isKeySelector<Key>(key) ? key : select(key, false, 1)),
  toNative: <Key>(selector: KeySelector<Key>, encoding: Transformer<Key, unknown>): KeySelector<NativeValue> =>
    select(encoding.pack(selector.key), selector.orEqual, selector.offset),
});
