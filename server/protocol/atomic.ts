import { type Bytes, fromBuffer, maxBytes, minBytes, toBuffer } from '../runtime/bytes.js';
import { MutationType, VALUE_SIZE_LIMIT } from './mutation.js';

type Operation = (existing: Bytes | undefined, operand: Bytes) => Bytes | undefined;

/** Integers are little-endian, and the existing value is cut or padded to the operand's length. */
const fitted = (existing: Bytes, operand: Bytes) => existing.slice(0, operand.length).padEnd(operand.length, '\0');

function bytewise(existing: Bytes, operand: Bytes, combine: (a: number, b: number) => number): Bytes {
  const result = toBuffer(fitted(existing, operand));
  for (let i = 0; i < result.length; i++) result[i] = combine(result[i]!, operand.charCodeAt(i));
  return fromBuffer(result);
}

function add(existing: Bytes, operand: Bytes): Bytes {
  let sum = 0;
  return bytewise(existing, operand, (a, b) => (sum = a + b + (sum >> 8)));
}

function extreme(existing: Bytes, operand: Bytes, larger: boolean): Bytes {
  const current = fitted(existing, operand);
  let i = operand.length - 1;
  while (i > 0 && current[i] === operand[i]) i--;
  return current.charCodeAt(i) > operand.charCodeAt(i) === larger ? current : operand;
}

const and = (existing: Bytes, operand: Bytes) => bytewise(existing, operand, (a, b) => a & b);
const min = (existing: Bytes, operand: Bytes) => extreme(existing, operand, false);

const missingAsEmpty =
  (combine: (existing: Bytes, operand: Bytes) => Bytes): Operation =>
  (existing, operand) =>
    combine(existing ?? '', operand);

const missingAsOperand =
  (combine: (existing: Bytes, operand: Bytes) => Bytes): Operation =>
  (existing, operand) =>
    existing === undefined ? operand : combine(existing, operand);

const OPERATIONS = new Map<MutationType, Operation>([
  [MutationType.Add, missingAsEmpty(add)],
  [MutationType.And, missingAsOperand(and)],
  [MutationType.LegacyAnd, missingAsEmpty(and)],
  [MutationType.Or, missingAsEmpty((a, b) => bytewise(a, b, (x, y) => x | y))],
  [MutationType.Xor, missingAsEmpty((a, b) => bytewise(a, b, (x, y) => x ^ y))],
  [MutationType.AppendIfFits, missingAsEmpty((a, b) => (a.length + b.length > VALUE_SIZE_LIMIT ? a : a + b))],
  [MutationType.Max, missingAsEmpty((a, b) => extreme(a, b, true))],
  [MutationType.Min, missingAsOperand(min)],
  [MutationType.LegacyMin, missingAsEmpty(min)],
  [MutationType.ByteMin, missingAsOperand(minBytes)],
  [MutationType.ByteMax, missingAsOperand(maxBytes)],
  [MutationType.CompareAndClear, (existing, operand) => (existing === operand ? undefined : existing)],
]);

/** Whether the mutation's result depends on the value that the key had. */
export const isAtomic = (type: MutationType): boolean => OPERATIONS.has(type);

/** The value that a key has after an atomic operation; undefined stands for a missing key. */
export function applyAtomic(type: MutationType, existing: Bytes | undefined, operand: Bytes): Bytes | undefined {
  return OPERATIONS.get(type)!(existing, operand);
}
