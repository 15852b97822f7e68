// Written against the API of the npm package `foundationdb`, so that any engine with such a client can run them.

export const ROWS = 100_000;

const VALUE_SOURCE = Buffer.from('the quick brown fox jumps over the lazy dog '.repeat(3));
const below = (limit: number) => Math.floor(Math.random() * limit);
const times = <T>(count: number, make: () => T) => Array.from({ length: count }, make);

export const keyOf = (row: number) => `row${String(row).padStart(13, '0')}`;
const anyValue = () => VALUE_SOURCE.subarray(0, 8 + below(93));

export async function load(db, rows = ROWS, makeValue: () => Buffer = anyValue): Promise<void> {
  for (let first = 0; first < rows; first += 1000) {
    await db.doTn(async (tn) => {
      for (let row = first; row < first + 1000; row++) tn.set(keyOf(row), makeValue());
    });
  }
}

export interface Workload {
  name: string;
  clients: number;
  /** What one transaction counts for. */
  operations: number;
  transaction(tn): Promise<unknown>;
}

export function workloads(rows = ROWS): Record<string, Workload> {
  const anyKey = () => keyOf(below(rows));
  return {
    reads: {
      name: '100 clients, 10 random reads',
      clients: 100,
      operations: 10,
      transaction: (tn) => Promise.all(times(10, () => tn.get(anyKey()))),
    },
    ranges: {
      name: '20 clients, ranges of 100 rows',
      clients: 20,
      operations: 100,
      transaction(tn) {
        const first = below(rows - 100);
        return tn.getRangeAll(keyOf(first), keyOf(first + 100));
      },
    },
    serial: {
      name: '1 client, a read then a write (transactions)',
      clients: 1,
      operations: 1,
      async transaction(tn) {
        await tn.get(anyKey());
        tn.set(anyKey(), anyValue());
      },
    },
    mixed: {
      name: '100 clients, 9 reads and 1 write',
      clients: 100,
      operations: 10,
      async transaction(tn) {
        await Promise.all(times(9, () => tn.get(anyKey())));
        tn.set(anyKey(), anyValue());
      },
    },
    writes: {
      name: '100 clients, 10 blind writes',
      clients: 100,
      operations: 10,
      transaction: async (tn) => times(10, () => tn.set(anyKey(), anyValue())),
    },
  };
}
