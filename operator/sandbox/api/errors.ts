import type { V1StatusDetails } from '@kubernetes/client-node';
import { qualifiedName, type Kind } from './kind.js';

const CODES = {
  BadRequest: 400,
  Unauthorized: 401,
  Forbidden: 403,
  NotFound: 404,
  MethodNotAllowed: 405,
  AlreadyExists: 409,
  Conflict: 409,
  Expired: 410,
  RequestEntityTooLarge: 413,
  UnsupportedMediaType: 415,
  Invalid: 422,
  TooManyRequests: 429,
  InternalError: 500,
};

/** An answer of the API other than success, in the words of a real API server where clients read them. */
export class ApiError extends Error {
  readonly code: number;

  constructor(
    readonly reason: keyof typeof CODES,
    message: string,
    readonly details?: V1StatusDetails,
  ) {
    super(message);
    this.code = CODES[reason];
  }

  toStatus(): object {
    const { message, reason, details, code } = this;
    return { kind: 'Status', apiVersion: 'v1', metadata: {}, status: 'Failure', message, reason, details, code };
  }
}

export interface FieldError {
  field: string;
  reason: string;
  message: string;
}

export const required = (field: string): FieldError => ({
  field,
  reason: 'FieldValueRequired',
  message: 'Required value',
});

export const forbidden = (field: string, why: string): FieldError => ({
  field,
  reason: 'FieldValueForbidden',
  message: `Forbidden: ${why}`,
});

export function invalidValue(field: string, value: unknown, why: string): FieldError {
  const shown = typeof value === 'object' && value !== null ? (Array.isArray(value) ? 'array' : 'object') : value;
  return { field, reason: 'FieldValueInvalid', message: `Invalid value: ${JSON.stringify(shown)}: ${why}` };
}

export function invalid({ kind, group }: Kind, name: string, causes: FieldError[]): ApiError {
  const lines = causes.map(({ field, message }) => `${field}: ${message}`);
  const summary = lines.length === 1 ? lines[0] : `[${lines.join(', ')}]`;
  const subject = group ? `${kind}.${group}` : kind;
  return new ApiError('Invalid', `${subject} "${name}" is invalid: ${summary}`, { name, group, kind, causes });
}

function about(reason: ApiError['reason'], kind: Kind, name: string, say: (subject: string) => string): ApiError {
  return new ApiError(reason, say(`${qualifiedName(kind)} "${name}"`), { name, group: kind.group, kind: kind.plural });
}

export const notFound = (kind: Kind, name: string) => about('NotFound', kind, name, (it) => `${it} not found`);

export const alreadyExists = (kind: Kind, name: string) =>
  about('AlreadyExists', kind, name, (it) => `${it} already exists`);

export const conflict = (kind: Kind, name: string, why: string) =>
  about('Conflict', kind, name, (it) => `Operation cannot be fulfilled on ${it}: ${why}`);

export const denied = (kind: Kind, name: string, why: string) =>
  about('Forbidden', kind, name, (it) => `${it} is forbidden: ${why}`);

export const noSuchPath = () => new ApiError('NotFound', 'the server could not find the requested resource');
