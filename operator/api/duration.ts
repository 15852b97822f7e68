import * as z from 'zod';

const SECONDS = { d: 86_400, h: 3600, m: 60, s: 1 };

export const duration = z
  .string()
  .max(20)
  .regex(/^[1-9]\d{0,5}[dhms](\d{1,5}[dhms])*$/, 'write a time such as 7d, 12h or 1h30m');

export function secondsIn(text: string): number {
  const parts = [...text.matchAll(/(\d+)(.)/g)];
  return parts.reduce((sum, [, count, unit]) => sum + Number(count) * SECONDS[unit as keyof typeof SECONDS], 0);
}
