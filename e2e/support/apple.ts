// Apple's own programs, in the folder that APPLE_BIN names.
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { quote } from '../../operator/sandbox/shell.js';
import { appleClientFolder } from './apple-client.js';

/** jest.config.js sets this for the projects `apple` and `apple-kubernetes`. */
export const onApple = 'ON_APPLE' in globalThis;

export const appleBin = process.env.APPLE_BIN ? resolve(process.env.APPLE_BIN) : undefined;

export const APPLE_REPOSITORY = 'foundationdb/foundationdb';

/** Apple's programs and a `node` in which `fdb-operator/client` is Apple's client, for a scenario's own pods. */
export const APPLE_CLIENT_IMAGE = 'localhost/apple-client:e2e';

export const APPLE_PROGRAMS = ['fdbserver', 'fdbmonitor', 'fdbcli', 'fdbbackup'];

/** Each is fdbbackup, which goes by the name that it is called by. */
export const APPLE_ALIASES = ['fdbrestore', 'backup_agent', 'fdbdr', 'dr_agent'];

export function appleProgram(name: string): string {
  if (!appleBin) throw new Error("APPLE_BIN names no folder of Apple's programs. See docs/e2e.md.");
  return join(appleBin, name);
}

let version: string | undefined;

export function appleVersion(): string {
  version ??= /\(v([\d.]+)/.exec(execFileSync(appleProgram('fdbserver'), ['--version'], { encoding: 'utf8' }))![1];
  return version;
}

/** The fields of a cluster's spec that pick the engine under test. */
export const engineSpec = () => (onApple ? { engine: 'Apple', version: appleVersion() } : {});

/** After each recovery, Apple's data distributor reports nothing for 30 s, and the operator waits for its word. */
const QUICK_START = 'knob_initial_failure_reaction_delay=2';

/** On Apple's programs, a spec whose general parameters shorten that wait. */
export function quickened(spec) {
  if (!onApple || spec.engine === 'Builtin') return spec;
  const general = spec.processes?.general;
  const customParameters = [...new Set([...(general?.customParameters ?? []), QUICK_START])];
  return { ...spec, processes: { ...spec.processes, general: { ...general, customParameters } } };
}

/** Fills `folder` with the `node` of APPLE_CLIENT_IMAGE, which runs the Node.js at `nodePath`. */
export function writeClientFolder(folder: string, nodePath: string): void {
  mkdirSync(folder, { recursive: true });
  // A script that is given by --eval takes the package in its working directory for its own.
  const manifest = { name: 'fdb-operator', type: 'module', exports: { './client': './client.js' } };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  writeFileSync(join(folder, 'client.js'), "export * from 'foundationdb';\n");
  const launch = appleClientFolder
    ? `cd "\${0%/*}" && LD_LIBRARY_PATH=${quote(appleProgram(''))} exec ${quote(nodePath)} "$@"`
    : 'echo "Error: APPLE_CLIENT does not name the npm package foundationdb. See docs/e2e.md." >&2; exit 1';
  writeFileSync(join(folder, 'node'), `#!/bin/sh\n${launch}\n`, { mode: 0o755 });
  if (appleClientFolder) symlinkSync(dirname(resolve(appleClientFolder)), join(folder, 'node_modules'));
}

/** The arguments of a sandbox that has both images. It keeps what they need in `folder`. */
export function appleImageArguments(folder: string): string[] {
  writeClientFolder(folder, process.execPath);
  for (const name of APPLE_PROGRAMS) symlinkSync(appleProgram(name), join(folder, name));
  for (const name of APPLE_ALIASES) symlinkSync(appleProgram('fdbbackup'), join(folder, name));
  const server = `${APPLE_REPOSITORY}:${appleVersion()}`;
  const images = [server, `docker.io/${server}`, APPLE_CLIENT_IMAGE];
  return images.flatMap((image) => ['--image', `${image}=${folder}`]);
}
