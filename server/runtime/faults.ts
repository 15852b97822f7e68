/** Something that the world can do to correct code. Any other error that ends a task is a bug, and is traced as one. */
export class Fault extends Error {}

/** The scope that the work belonged to was closed. */
export class Cancelled extends Fault {
  constructor() {
    super('The operation was cancelled');
  }
}

export class TimedOut extends Fault {
  constructor() {
    super('The operation timed out');
  }
}

/** A read or write failed, as on a full disk. What the write left behind is unknown until the file is opened anew. */
export class DiskFault extends Fault {}

/** Stored bytes are not those that were written. */
export class Damaged extends Fault {}

/** The file is whole, but a later release wrote it. */
export class UnknownFormat extends Fault {}

/** A connection or a listener could not be made. */
export class NetworkFault extends Fault {}

/** The TLS settings, or the files that they name, cannot be used. */
export class TlsFault extends Fault {}

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function invariant(condition: unknown, statement: string): asserts condition {
  if (!condition) throw new Error(`Broken invariant: ${statement}`);
}
