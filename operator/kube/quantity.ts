export const QUANTITY = /^([+-]?(?:\d+\.?\d*|\.\d+))([KMGTPE]i|[numkMGTPE]|[eE][+-]?\d+)?$/;

/** The number that a quantity such as `128Mi` or `100m` stands for, or NaN. */
export function parseQuantity(text: string): number {
  const [, digits, suffix = ''] = QUANTITY.exec(text) ?? [];
  if (suffix.endsWith('i')) return Number(digits) * 1024 ** ('KMGTPE'.indexOf(suffix.charAt(0)) + 1);
  const exponent = suffix.length === 1 ? `e${3 * ('num kMGTPE'.indexOf(suffix) - 3)}` : suffix;
  return Number(`${digits}${exponent}`);
}

/** Whole bytes, which can be compared however the API server has respelled them. */
export function bytesOf(quantity: string | number | undefined): number {
  return Math.round(parseQuantity(String(quantity)));
}
