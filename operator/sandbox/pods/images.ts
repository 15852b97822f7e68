import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { quote } from '../shell.js';
import { refreshFile, replaceLink } from '../files.js';

const manifestPath = createRequire(import.meta.url).resolve('fdb-operator/package.json');

export const PACKAGE_ROOT = dirname(manifestPath);

/** The scripts of this package by their command names. */
export function packagePrograms(): Map<string, string> {
  const { bin } = JSON.parse(readFileSync(manifestPath, 'utf8')) as { bin: Record<string, string> };
  return new Map(Object.entries(bin).map(([name, script]) => [name, join(PACKAGE_ROOT, script)]));
}

/** Makes a script of this package into a program that needs no `node` on PATH. */
export function writeLauncher(path: string, script: string): void {
  refreshFile(path, `#!/bin/sh\nexec ${quote(process.execPath)} ${quote(script)} "$@"\n`, 0o700);
}

/** To the sandbox, an image is a folder of programs that stands for `/usr/bin`. */
export interface Image {
  folder: string;
  programs: string[];
  /** Set when the built-in engine plays this version of Apple's. */
  standsInFor?: string;
}

const BUILTIN_IMAGE = /(^|\/)fdb-operator([:@]|$)/;
const APPLE_IMAGE = /(?:^|\/)foundationdb:(\d+\.\d+\.\d+)/;

/** What `--image` gave for an image: by its whole name, or else by that without the tag. */
export function givenFor<T>(name: string, given: ReadonlyMap<string, T>): T | undefined {
  return given.get(name) ?? given.get(name.replace(/(:[^:/@]+)?(@.*)?$/, ''));
}

export class Images {
  private readonly builtin: Image;
  private readonly given = new Map<string, Image>();

  /** `folders` are those of `--image`, by image name. */
  constructor(directory: string, folders: ReadonlyMap<string, string>) {
    const folder = join(directory, 'builtin');
    const programs = packagePrograms();
    for (const [name, script] of programs) writeLauncher(join(folder, name), script);
    replaceLink(join(folder, 'node'), process.execPath);
    this.builtin = { folder, programs: [...programs.keys(), 'node'] };

    for (const [name, target] of folders) {
      // Through a link, since the real path may have characters that a script would stumble over.
      const link = join(directory, `given-${this.given.size + 1}`);
      replaceLink(link, target);
      this.given.set(name, { folder: link, programs: readdirSync(target) });
    }
  }

  find(name: string): Image | undefined {
    const given = givenFor(name, this.given);
    if (given) return given;
    if (BUILTIN_IMAGE.test(name)) return this.builtin;
    const version = APPLE_IMAGE.exec(name)?.[1];
    return version === undefined ? undefined : { ...this.builtin, standsInFor: version };
  }
}
