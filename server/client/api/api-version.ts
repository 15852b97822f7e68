const OLDEST = 500;
const NEWEST = 730;

let chosen: number | undefined;

/** Must come before `open`. The header version matters only to Apple's library. */
export function setAPIVersion(version: number, _headerVersion?: number): void {
  if (typeof version !== 'number') throw new TypeError('The API version must be a number');
  if (chosen !== undefined && chosen !== version) throw new Error(`The API version is already set to ${chosen}`);
  if (!(version >= OLDEST && version <= NEWEST)) {
    throw new RangeError(`API version ${version} is not supported: choose one from ${OLDEST} to ${NEWEST}`);
  }
  chosen = version;
}

export function apiVersion(): number {
  if (chosen === undefined) throw new Error(`Choose an API version first, as in fdb.setAPIVersion(${NEWEST})`);
  return chosen;
}
