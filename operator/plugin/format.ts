/** Figures and tables for a person. What is not known shows as a dash. */
import { styleText } from 'node:util';

export const UNKNOWN = '-';

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
const SPANS = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
] as const;

const known = (spell: (value: number) => string) => (value?: number) => (value === undefined ? UNKNOWN : spell(value));

export const bytes = known((count) => {
  const power = Math.min(Math.max(Math.floor(Math.log2(count) / 10), 0), UNITS.length - 1);
  const amount = count / 1024 ** power;
  return `${amount.toFixed(power > 0 && amount < 10 ? 1 : 0)} ${UNITS[power]}`;
});

/** The two largest units, as in kubectl's ages. */
export const span = known((seconds) => {
  const first = SPANS.findIndex(([, size]) => seconds >= size);
  if (first < 0) return '0s';
  const [unit, size] = SPANS[first]!;
  const [lesser, lesserSize = Infinity] = SPANS[first + 1] ?? [];
  const rest = Math.floor((seconds % size) / lesserSize);
  return `${Math.floor(seconds / size)}${unit}${rest > 0 ? `${rest}${lesser}` : ''}`;
});

export const whole = known((count) => Math.round(count).toLocaleString('en-US'));
export const percent = known((share) => `${Math.round(share * 100)}%`);
export const milliseconds = known((seconds) => `${(seconds * 1000).toFixed(seconds < 0.01 ? 1 : 0)} ms`);
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export const joined = (parts: readonly (string | false | undefined)[], between = ', '): string =>
  parts.filter(Boolean).join(between);

/** Green or red, on a terminal that wants colours. */
export function judged(good: boolean, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? styleText(good ? 'green' : 'red', text) : text;
}

export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]!.length))) ?? [];
  const line = (row: readonly string[]) => row.map((cell, column) => cell.padEnd(widths[column]!)).join('  ');
  return rows.map((row) => line(row).trimEnd()).join('\n');
}

export const warnings = (lines: readonly string[]): string => lines.map((line) => `! ${line}`).join('\n');

export const naturalOrder = new Intl.Collator('en', { numeric: true }).compare;
