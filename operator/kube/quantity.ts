const POWERS = 'kMGTPE';

/** The size that a quantity such as `16G`, `1.5Gi` or `1e9` stands for. The API server respells them. */
export function bytesOf(quantity: string | number | undefined): number | undefined {
  const [, digits, unit = ''] = /^(\+?[\d.]+(?:[eE][+-]?\d+)?)(m|[kMGTPE]|[KMGTPE]i)?$/.exec(String(quantity)) ?? [];
  if (digits === undefined) return undefined;
  const power = unit === 'm' ? -1 : unit ? POWERS.indexOf(unit[0]!.replace('K', 'k')) + 1 : 0;
  return Math.round(Number(digits) * (unit.endsWith('i') ? 1024 : 1000) ** power);
}
