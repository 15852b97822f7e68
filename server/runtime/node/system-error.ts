import { getSystemErrorMap } from 'node:util';
import { describeError, DiskFault, Fault } from '../faults.js';

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;

/** Such as "address already in use", without the name of the system call. */
export function describeSystemError(error: unknown): string {
  const { errno, errors } = error as { errno?: number; errors?: unknown[] };
  if (errors?.length) return describeSystemError(errors[0]);
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? describeError(error);
}

/** For `catch`: turns a missing file into undefined. */
export function ifMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}

export function diskFault(action: string, path: string, error: unknown): Fault {
  return error instanceof Fault ? error : new DiskFault(`Cannot ${action} ${path}: ${describeSystemError(error)}`);
}

/** Runs work on a file, and turns its failure into a `DiskFault` that names the file. */
export async function onDisk<T>(action: string, path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw diskFault(action, path, error);
  }
}
