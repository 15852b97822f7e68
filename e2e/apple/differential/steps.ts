// Seeded episodes of calls on a few open transactions. A step is plain data, so that a mismatch can be shown and cut down.
import { Dice } from '../../../server/simulation/world/dice.js';

/** Keys and values are latin1. `[n, text]` stands for the text, filled up to n bytes. */
export type Text = string | [length: number, start: string];
export type Step = [transaction: number, call: string, ...args: unknown[]];

const KEYS = ['', '\0', 'a', 'a\0', 'a\0\0', 'a\xff', 'b', 'ba', 'bb', 'c', 'd', 'e', '\x7f', '\x80', '\xfd\xff'];
const VALUES = ['', '\0', '\x01', '\xff', '\x01\0', '\xff\xff', '\0\x01', 'abc', '\xff\xff\xff\xff\xff\xff\xff\x7f'];
const ATOMICS = 'Add BitAnd BitOr BitXor AppendIfFits Max Min ByteMin ByteMax CompareAndClear'.split(' ');
const MODES = ['WantAll', 'Iterator', 'Exact', 'Small', 'Serial'];
/** Arithmetic on a versionstamp would differ between any two databases, so those have keys of their own. */
const [STAMPED_KEYS, STAMPED_VALUES] = [
  ['s', 't'],
  ['v', 'w'],
];
const OUT_OF_BOUNDS: Text[] = ['\xff', '\xff\0', '\xff\x01x', [10_000, 'b'], [10_001, 'b'], [30_001, '\xff\x01']];
const OPTIONS = [
  'read_your_writes_disable',
  'snapshot_ryw_disable',
  'snapshot_ryw_enable',
  'next_write_no_write_conflict_range',
  'bypass_unreadable',
  'priority_batch',
  'lock_aware',
  'read_lock_aware',
  'causal_read_risky',
];
const TUPLES = [[], ['a'], ['a', 1], ['a', -1], ['a', 2 ** 40], ['a', null], ['a', [1, null]], ['é\0'], [1.5], [true]];
const PATHS = [['a'], ['b'], ['a', 'x'], ['a', 'y'], ['b', 'x'], ['a', 'x', 'é'], []];

type Makers = [weight: number, make: () => [call: string, ...args: unknown[]]][];

/** `odd` is the share of keys, values and ranges that break a rule or lie at a limit. */
function plainCalls(dice: Dice, odd: number, keys = KEYS, offsets = 0.5): Makers {
  const key = (from = keys): Text => dice.one(dice.chance(odd) ? OUT_OF_BOUNDS : from);
  const value = (): Text => (dice.chance(odd) ? [dice.one([60_000, 100_000, 100_001]), 'v'] : dice.one(VALUES));
  const range = () => (dice.chance(2 * odd) ? [key(), key()] : [dice.one(keys), dice.one([...keys, '\xff'])].sort());
  const selector = (at: Text) => (dice.chance(offsets) ? [at, dice.chance(0.5), dice.int(-3, 4)] : [at, false, 1]);
  const limits = () => ({ limit: dice.one([0, 0, 1, 2, 5]), reverse: dice.chance(0.4), mode: dice.one(MODES) });
  const snapshot = () => dice.chance(0.2);
  return [
    [4, () => ['get', key(), snapshot()]],
    [3, () => ['getKey', selector(key()), snapshot()]],
    [5, () => ['getRange', ...range().map(selector), limits(), snapshot()]],
    [5, () => ['set', key(KEYS), value()]],
    [2, () => ['clear', key()]],
    [2, () => ['clearRange', ...range()]],
    [5, () => ['atomic', dice.one(ATOMICS), key(KEYS), value()]],
    [1, () => [dice.one(['addReadConflictKey', 'addWriteConflictKey']), key()]],
    [1, () => [dice.one(['addReadConflictRange', 'addWriteConflictRange']), ...range()]],
  ];
}

const KINDS: Record<string, (dice: Dice) => Makers> = {
  'reads, writes and conflicts': (dice) => plainCalls(dice, 0),
  versionstamps: (dice) => [
    // No offsets: ours refuses any that meets an unknown stamp, even where Apple's sees that the range is empty.
    ...plainCalls(dice, 0, ['a', 'c', 's', 's\xff', 't', 'u', 'v', 'v\0', 'w', 'x'], 0),
    [3, () => ['stampKey', dice.one(STAMPED_KEYS), dice.one(['', 'x']), dice.one(VALUES)]],
    [3, () => ['stampValue', dice.one(STAMPED_VALUES), dice.one(VALUES), dice.one(VALUES)]],
    [1, () => ['set', dice.one(STAMPED_VALUES), dice.one(VALUES)]],
    [1, () => ['atomic', dice.one(['SetVersionstampedKey', 'SetVersionstampedValue']), 'v', 'too short']],
  ],
  options: (dice) => [
    ...plainCalls(dice, 0),
    [3, () => ['option', dice.one(OPTIONS)]],
    [1, () => ['option', 'retry_limit', dice.int(-2, 1)]],
    [1, () => ['onError', dice.one([1020, 1021, 1031, 2000])]],
    [1, () => [dice.one(['reset', 'cancel'])]],
  ],
  'limits and errors': (dice) => [
    ...plainCalls(dice, 0.08),
    [1, () => ['option', 'size_limit', dice.one([31, 50_000, 10_000_001])]],
  ],
  'tuples and subspaces': (dice) => {
    const place = () => [dice.one([['p'], ['p', 1], ['q']]), dice.one(TUPLES)];
    return [
      [5, () => ['setTuple', ...place(), dice.one(TUPLES)]],
      [4, () => [dice.one(['getTuple', 'tuplesUnder', 'tupleAfter']), ...place()]],
      [1, () => ['clearTuples', ...place()]],
      [1, () => ['stampTuple', ...place()]],
    ];
  },
  directories: (dice) => {
    const layer = () => dice.one([undefined, undefined, 'mine', 'partition']);
    return [
      [5, () => ['openDirectory', dice.one(['create', 'createOrOpen', 'open']), dice.one(PATHS), layer()]],
      [4, () => ['askDirectory', dice.one(['listAll', 'exists', 'remove', 'removeIfExists']), dice.one(PATHS)]],
      [2, () => ['moveDirectory', dice.one(PATHS), dice.one(PATHS)]],
    ];
  },
};

export const KIND_NAMES = Object.keys(KINDS);

const STEPS = 40;

/** The first transaction fills the database. Each that commits is followed by a new one under its number. */
export function episode(kind: string, seed: number): Step[] {
  const dice = new Dice(seed);
  const makers = KINDS[kind](dice).flatMap(([weight, make]) => Array.from({ length: weight }, () => make));
  // The prefixes of directories are random, and so are their conflicts.
  const open = kind === 'directories' ? [0] : [0, 1, 2];
  const filling = dice.some(KEYS, dice.int(0, 10)).map((key): Step => [0, 'set', key, dice.one(VALUES)]);
  const calls = Array.from({ length: STEPS }, (): Step => [
    dice.one(open),
    ...(dice.chance(0.15) ? (['commit'] as const) : dice.one(makers)()),
  ]);
  const commits = open.map((transaction): Step => [transaction, 'commit']);
  const steps: Step[] = [...filling, [0, 'commit'], ...calls, ...commits];
  if (kind !== 'directories') return [...steps, [0, 'dump']];
  // A refused call may or may not have written the layer's version, so every commit is given a write.
  return steps.flatMap((step): Step[] => (step[1] === 'commit' ? [[0, 'set', '\xfd', ''], step] : [step]));
}
