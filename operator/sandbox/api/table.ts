import { AGE, type Column, type Kind } from './kind.js';
import type { ApiObject } from './objects.js';

/** What `kubectl get` prints. */
export function toTable(
  kind: Kind,
  objects: ApiObject[],
  resourceVersion: string,
  includeObject: string | null,
): object {
  const apiVersion = 'meta.k8s.io/v1';
  const name = { name: 'Name', priority: kind.kind === 'Event' ? 1 : 0, value: (it: ApiObject) => it.metadata.name };
  const columns: Column[] = [name, ...(kind.columns ?? [AGE])];
  return {
    kind: 'Table',
    apiVersion,
    metadata: { resourceVersion },
    columnDefinitions: columns.map((column) => ({
      name: column.name,
      type: column.type ?? 'string',
      format: column === name ? 'name' : '',
      description: '',
      priority: column.priority ?? 0,
    })),
    rows: objects.map((object) => ({
      cells: columns.map((column) => {
        const value = column.value(object) ?? (kind.custom ? null : '');
        return column.type === 'date' && typeof value === 'string' ? formatAge(Date.now() - Date.parse(value)) : value;
      }),
      object:
        includeObject === 'Object' ? object : { kind: 'PartialObjectMetadata', apiVersion, metadata: object.metadata },
    })),
  };
}

function formatAge(milliseconds: number): string {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  const days = Math.floor(hours / 24);
  const rest = (amount: number, unit: string) => (amount > 0 ? `${amount}${unit}` : '');
  if (minutes < 2) return `${seconds}s`;
  if (hours < 3) return `${minutes}m${minutes < 10 ? rest(seconds % 60, 's') : ''}`;
  if (days < 2) return `${hours}h${hours < 8 ? rest(minutes % 60, 'm') : ''}`;
  return `${days}d${days < 8 ? rest(hours % 24, 'h') : ''}`;
}
