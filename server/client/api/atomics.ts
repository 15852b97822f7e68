import type { Bytes } from '../../runtime/bytes.js';
import { MutationType as Stored } from '../../protocol/mutation.js';
import { MutationType } from '../options/codes.js';
import type { Txn } from '../txn.js';
import { apiVersion } from './api-version.js';

/** Makes the operation that the code stands for in the chosen API version. @internal */
export function applyMutation(txn: Txn, type: MutationType, key: Bytes, operand: Bytes): void {
  const version = apiVersion();
  let stored = type as number as Stored;
  if (version >= 510 && type === MutationType.And) stored = Stored.And;
  if (version >= 510 && type === MutationType.Min) stored = Stored.Min;
  // A versionstamp's offset used to take two bytes in a key, and to be always 0 in a value.
  if (version < 520 && type === MutationType.SetVersionstampedKey) key += '\0\0';
  if (version < 520 && type === MutationType.SetVersionstampedValue) operand += '\0\0\0\0';
  txn.atomic(stored, key, operand);
}

/** The named atomic operations of a transaction, and of a database, where each is a transaction of its own. */
export abstract class Atomics<KeyIn, ValIn, Done> {
  abstract atomicOp(type: MutationType, key: KeyIn, operand: ValIn): Done;
  /** Encodes the key, but takes the operand as it is. */
  abstract atomicOpKB(type: MutationType, key: KeyIn, operand: Buffer): Done;

  /** This, `max` and `min` read values as little-endian integers. */
  add(key: KeyIn, operand: ValIn): Done {
    return this.atomicOp(MutationType.Add, key, operand);
  }

  max(key: KeyIn, operand: ValIn): Done {
    return this.atomicOp(MutationType.Max, key, operand);
  }

  min(key: KeyIn, operand: ValIn): Done {
    return this.atomicOp(MutationType.Min, key, operand);
  }

  bitAnd(key: KeyIn, operand: ValIn): Done {
    return this.atomicOp(MutationType.BitAnd, key, operand);
  }

  bitOr(key: KeyIn, operand: ValIn): Done {
    return this.atomicOp(MutationType.BitOr, key, operand);
  }

  bitXor(key: KeyIn, operand: ValIn): Done {
    return this.atomicOp(MutationType.BitXor, key, operand);
  }

  bitAndBuf(key: KeyIn, operand: Buffer): Done {
    return this.atomicOpKB(MutationType.BitAnd, key, operand);
  }

  bitOrBuf(key: KeyIn, operand: Buffer): Done {
    return this.atomicOpKB(MutationType.BitOr, key, operand);
  }

  bitXorBuf(key: KeyIn, operand: Buffer): Done {
    return this.atomicOpKB(MutationType.BitXor, key, operand);
  }

  /** This and `byteMax` compare values as keys are compared. */
  byteMin(key: KeyIn, operand: ValIn): Done {
    return this.atomicOp(MutationType.ByteMin, key, operand);
  }

  byteMax(key: KeyIn, operand: ValIn): Done {
    return this.atomicOp(MutationType.ByteMax, key, operand);
  }
}
