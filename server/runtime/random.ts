import type { Random } from './runtime.js';

const ALPHANUMERIC = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
export const HEX = '0123456789abcdef';

/** From 0 up to, but without, `limit`. */
export function randomInt(random: Random, limit: number): number {
  return Math.floor(random.float() * limit);
}

/** Names a role or an election. Never 0, which is kept for the services that every process has. */
export function randomId(random: Random): number {
  return 1 + randomInt(random, 2 ** 52);
}

export function formatId(id: number): string {
  return id.toString(16).padStart(16, '0');
}

export function randomText(random: Random, length: number, alphabet = ALPHANUMERIC): string {
  return Array.from({ length }, () => alphabet[randomInt(random, alphabet.length)]).join('');
}

export function pick<T>(random: Random, items: readonly T[]): T | undefined {
  return items[randomInt(random, items.length)];
}

export function shuffled<T>(random: Random, items: Iterable<T>): T[] {
  const result = [...items];
  for (let i = result.length - 1; i > 0; i--) {
    const j = randomInt(random, i + 1);
    [result[i], result[j]] = [result[j]!, result[i]!];
  }
  return result;
}
