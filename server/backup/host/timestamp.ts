const TIMESTAMP = /^(\d{4})[/-](\d\d)[/-](\d\d)[.T ](\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([+-]\d\d):?(\d\d))$/i;

/** FoundationDB's spelling or RFC 3339, to milliseconds since the Unix epoch. Undefined for any other text. */
export function parseTimestamp(text: string): number | undefined {
  const [, year, month, day, clock, fraction = '', hours = '+00', minutes = '00'] = TIMESTAMP.exec(text) ?? [];
  const date = `${year}-${month}-${day}`;
  const time = Date.parse(`${date}T${clock}${fraction}${hours}:${minutes}`);
  // Date.parse takes 30 February for a day in March.
  return Number.isNaN(time) || !new Date(date).toISOString().startsWith(date) ? undefined : time;
}
