/** Rewrites the paths of a container, wherever they stand in a text, to those of the host. */
export type PathMapper = (text: string) => string;

/** A path starts at a word's start or after `file://` or `:-`, but not after `$NAME`, `${NAME}`, `"$NAME"` or `$(...)`. */
const START = String.raw`(?:(?<![\w./~})-]|[\w})]["'])|(?<=file://|:-))`;
const END = String.raw`(?![\w.-])`;

export function pathMapper(hostPaths: ReadonlyMap<string, string>): PathMapper {
  const longestFirst = [...hostPaths.keys()].filter(Boolean).sort((a, b) => b.length - a.length);
  const alternatives = longestFirst.map((path) => path.replace(/[^\w/]/g, '\\$&')).join('|');
  const pattern = new RegExp(`${START}(?:${alternatives})${END}`, 'g');
  return (text) => text.replace(pattern, (path) => hostPaths.get(path) ?? path);
}
